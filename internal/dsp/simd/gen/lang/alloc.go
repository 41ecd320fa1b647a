package lang

import (
	"fmt"
	"maps"
	"slices"
	"strings"
)

// state says where the live values are.
type state struct {
	regs [2][]*value
	// saved has the values whose place in the frame is up to date.
	saved map[*value]bool
}

func (s state) clone() state {
	return state{[2][]*value{slices.Clone(s.regs[0]), slices.Clone(s.regs[1])}, maps.Clone(s.saved)}
}

func (s state) reg(v *value) int { return slices.Index(s.regs[v.class], v) }

func (s state) inMemory(v *value) bool { return s.saved[v] || v.home != "" }

func (s state) release(v *value) {
	if r := s.reg(v); r >= 0 {
		s.regs[v.class][r] = nil
	}
	delete(s.saved, v)
}

// allocator walks the code once, and when registers run out evicts the value that is needed last (Belady's rule).
type allocator struct {
	state
	target Target
	code   []*instr
	pos    int
	// constantsInMemory is K.ConstantsInMemory.
	constantsInMemory bool
	out               []string
	// slots lists the values that share each place in the frame.
	slots [][]*value
	// atLoop is the state at the head of the innermost loop, to which its end must return.
	atLoop state
}

// assemble returns the kernel's instructions and the number of places that they need in the frame.
func (k *K) assemble() (lines []string, slots int) {
	k.prune()
	k.foldLoads()
	k.index()
	a := &allocator{target: k.Target, code: k.code, constantsInMemory: k.ConstantsInMemory}
	a.saved = map[*value]bool{}
	for c := range a.regs {
		a.regs[c] = make([]*value, k.Target.registers(class(c)))
	}
	a.atLoop = a.clone()
	a.run(0, len(k.code))
	return a.out, len(a.slots)
}

func (a *allocator) run(from, to int) {
	for a.pos = from; a.pos < to; a.pos++ {
		switch in := a.code[a.pos]; {
		case in.kind == assign:
			a.assign(in.result, in.args[0])
		case in.kind == open && in.inner.loop:
			a.loop(in.inner)
		case in.kind == open:
			a.branch(in)
		case in.forms != nil:
			a.instruction(in)
		}
	}
}

func (a *allocator) print(format string, args ...any) {
	a.out = append(a.out, fmt.Sprintf(format, args...))
}

func (a *allocator) nextUse(v *value) int { return v.nextUse(a.pos, a.code[a.pos].block) }

func (a *allocator) releaseDead(values ...*value) {
	for _, v := range values {
		if v != nil && a.nextUse(v) == never {
			a.release(v)
		}
	}
}

func (a *allocator) instruction(in *instr) {
	form := slices.MinFunc(in.forms, func(f, g string) int { return a.cost(in, f) - a.cost(in, g) })
	uses := in.uses()
	memory := a.memoryOperand(in, form)
	for _, v := range uses {
		if v != memory {
			a.fetch(v, uses)
		}
	}
	before := a.clone()
	result := -1
	if tied := qualified(form, "t"); tied >= 0 {
		result = a.overwritable(in.args[tied], in.result, uses)
	}
	a.releaseDead(uses...)
	if in.result != nil {
		if result < 0 {
			result = a.take(in.result, uses)
		}
		a.regs[in.result.class][result] = in.result
	}
	text := placeholder.ReplaceAllStringFunc(form, func(token string) string {
		view, name := token[1:len(token)-1], token[len(token)-1]
		switch {
		case name == 'r' || view == "t":
			return a.target.register(in.result.class, result, strings.TrimPrefix(view, "t"))
		case name == 'a' || in.args[name-'0'] == in.folded:
			return a.address(in.addr, before)
		case in.args[name-'0'] == memory:
			return a.place(memory)
		}
		v := in.args[name-'0']
		return a.target.register(v.class, before.reg(v), strings.TrimPrefix(view, "m"))
	})
	a.out = append(a.out, strings.Split(text, "; ")...)
}

// cost counts the loads and copies that a form would need first.
func (a *allocator) cost(in *instr, form string) (cost int) {
	for i, v := range in.args {
		if a.reg(v) < 0 && i != qualified(form, "m") {
			cost++
		}
		if i == qualified(form, "t") && a.nextUse(v) != never {
			cost++
		}
	}
	return cost
}

// memoryOperand returns the argument, if any, that is better left in memory.
func (a *allocator) memoryOperand(in *instr, form string) *value {
	i := qualified(form, "m")
	if i < 0 {
		return nil
	}
	v := in.args[i]
	repeated := slices.Contains(in.args[:i], v) || slices.Contains(in.args[i+1:], v)
	worthKeeping := a.nextUse(v) != never && slices.Contains(a.regs[v.class], nil) && (v.home == "" || !a.constantsInMemory)
	if a.reg(v) >= 0 || repeated || worthKeeping {
		return nil
	}
	return v
}

// overwritable returns a register that holds v and may be given to result.
func (a *allocator) overwritable(v, result *value, pinned []*value) int {
	if a.nextUse(v) == never {
		return a.reg(v)
	}
	r := a.take(result, pinned)
	a.out = append(a.out, a.target.move(v.class, a.reg(v), r))
	return r
}

func (a *allocator) assign(v, from *value) {
	a.release(v)
	r := a.reg(from)
	if r < 0 {
		r = a.take(v, nil)
		a.reload(from, r)
	} else {
		r = a.overwritable(from, v, []*value{from})
	}
	a.releaseDead(from)
	a.regs[v.class][r] = v
	a.releaseDead(v)
}

func (a *allocator) address(p *Ptr, s state) string {
	base := a.target.register(scalar, s.reg(p.base), "")
	switch {
	case a.target == NEON && p.offset == 0:
		return "[" + base + "]"
	case a.target == NEON:
		return fmt.Sprintf("[%s, #%d]", base, p.offset)
	case p.index != nil:
		return fmt.Sprintf("%d(%s)(%s*%d)", p.offset, base, a.target.register(scalar, s.reg(p.index), ""), p.scale)
	}
	return fmt.Sprintf("%d(%s)", p.offset, base)
}

func (a *allocator) fetch(v *value, pinned []*value) {
	if a.reg(v) < 0 {
		r := a.take(v, pinned)
		a.reload(v, r)
		a.regs[v.class][r] = v
	}
}

// take finds an empty register for v, if possible the one that saves a move at the end of the loop.
func (a *allocator) take(v *value, pinned []*value) int {
	regs, atLoop := a.regs[v.class], a.atLoop.regs[v.class]
	best, bestScore := -1, -1
	for r, held := range regs {
		var score int
		switch {
		case held != nil && slices.Contains(pinned, held):
			continue
		case held != nil:
			score = min(a.nextUse(held), never-3)
		case atLoop[r] == nil:
			score = never - 1
		case atLoop[r] == v || atLoop[r] == v.feeds:
			score = never
		default:
			score = never - 2
		}
		if score > bestScore {
			best, bestScore = r, score
		}
	}
	if victim := regs[best]; victim != nil && a.nextUse(victim) != never {
		a.save(victim)
	}
	regs[best] = nil
	return best
}

func (a *allocator) save(v *value) {
	if !a.inMemory(v) {
		mnemonic, reg := a.target.transfer(v.class, a.reg(v))
		a.print("%s %s, %s", mnemonic, reg, a.place(v))
		a.saved[v] = true
	}
}

func (a *allocator) reload(v *value, r int) {
	if !a.inMemory(v) {
		panic("the allocator lost a value")
	}
	mnemonic, reg := a.target.transfer(v.class, r)
	a.print("%s %s, %s", mnemonic, a.place(v), reg)
}

// place returns the memory that holds v while no register does.
func (a *allocator) place(v *value) string {
	if v.home != "" {
		return v.home
	}
	n := slices.IndexFunc(a.slots, func(owners []*value) bool { return slices.Contains(owners, v) })
	if n >= 0 {
		return a.target.slot(n)
	}
	first, last := v.span()
	overlaps := func(w *value) bool {
		wFirst, wLast := w.span()
		return wFirst <= last && first <= wLast
	}
	n = slices.IndexFunc(a.slots, func(owners []*value) bool { return !slices.ContainsFunc(owners, overlaps) })
	if n < 0 {
		n, a.slots = len(a.slots), append(a.slots, nil)
	}
	a.slots[n] = append(a.slots[n], v)
	return a.target.slot(n)
}
