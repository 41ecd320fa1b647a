package lang

import (
	"maps"
	"slices"
)

// branch emits a block that may be skipped. Both ways must leave the values in the same places.
func (a *allocator) branch(in *instr) {
	a.instruction(in)
	a.print("%s skip%d", in.jump, a.pos)
	skipped := a.clone()
	a.run(a.pos+1, in.inner.end)
	a.keepLive(skipped, in.inner.end, in.block)
	a.become(skipped)
	a.print("skip%d:", in.inner.start)
}

// loop emits a block that runs at least once. A trial round finds where the values settle, and the loop starts that way.
func (a *allocator) loop(b *block) {
	outer, entry, lines := a.atLoop, a.clone(), len(a.out)
	a.atLoop = entry
	a.body(b)
	settled := a.state
	a.keepLive(settled, b.start, b.parent)
	a.state, a.out = entry, a.out[:lines]
	a.become(settled)
	a.atLoop = settled
	a.print("loop%d:", b.start)
	a.body(b)
	a.become(settled) // moves leave the flags alone
	a.print("%s loop%d", a.code[b.end].jump, b.start)
	a.keepLive(a.state, b.end, b.parent)
	a.atLoop = outer
}

func (a *allocator) body(b *block) {
	a.run(b.start+1, b.end)
	a.instruction(a.code[b.end])
}

func (a *allocator) keepLive(s state, pos int, b *block) {
	for _, v := range s.values() {
		if v.nextUse(pos, b) == never {
			s.release(v)
		}
	}
}

// values lists what the state holds, in a fixed order.
func (s state) values() []*value {
	all := slices.Concat(s.regs[scalar], s.regs[vector], slices.Collect(maps.Keys(s.saved)))
	all = slices.DeleteFunc(all, func(v *value) bool { return v == nil })
	slices.SortFunc(all, func(v, w *value) int { return v.id - w.id })
	return slices.Compact(all)
}

// become moves every value to where want has it.
func (a *allocator) become(want state) {
	for _, v := range a.values() {
		if want.saved[v] {
			a.save(v)
		}
		if want.reg(v) < 0 {
			a.release(v)
		}
	}
	for c := range a.regs {
		for a.moveOne(class(c), want) {
		}
		for r, v := range want.regs[c] {
			if v != nil && a.regs[c][r] != v && a.inMemory(v) {
				a.reload(v, r)
			}
		}
	}
	a.state = want.clone()
}

// moveOne brings one value nearer to its register, and reports whether any needed that.
func (a *allocator) moveOne(c class, want state) bool {
	regs := a.regs[c]
	move := func(from, to int) {
		a.out = append(a.out, a.target.move(c, from, to))
		regs[from], regs[to] = nil, regs[from]
	}
	blocked := -1
	for r, v := range regs {
		switch {
		case v == nil || want.reg(v) == r:
		case regs[want.reg(v)] == nil:
			move(r, want.reg(v))
			return true
		default:
			blocked = r
		}
	}
	if blocked < 0 {
		return false
	}
	// What is left forms cycles: break one through a spare register, or else through memory.
	if spare := slices.Index(regs, nil); spare >= 0 {
		move(blocked, spare)
	} else {
		a.save(regs[blocked])
		regs[blocked] = nil
	}
	return true
}
