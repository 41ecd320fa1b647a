package nas

import (
	"encoding/binary"
	"fmt"
	"slices"
)

// maxAreas bounds a TAI list (9.9.3.33), and maxForbidden the forbidden tracking areas (5.3.2).
const maxAreas, maxForbidden = 16, 40

// TAI is a tracking area identity.
type TAI struct {
	PLMN PLMN
	TAC  uint16
}

func (t TAI) String() string { return fmt.Sprintf("tracking area %d of %v", t.TAC, t.PLMN) }

// Encode codes the identity (9.9.3.32).
func (t TAI) Encode() []byte { return binary.BigEndian.AppendUint16(t.PLMN[:], t.TAC) }

// DecodeTAIList reads the partial lists of 9.9.3.33, up to the first that is broken.
func DecodeTAIList(b []byte) (areas []TAI) {
	const onePLMN, consecutive, manyPLMNs = 0, 1, 2
	u16 := binary.BigEndian.Uint16
	for len(b) > 0 && len(areas) < maxAreas {
		kind, count := b[0]>>5&3, min(int(b[0]&31)+1, maxAreas)
		size := [4]int{onePLMN: 3 + 2*count, consecutive: 5, manyPLMNs: 5 * count}[kind]
		if size == 0 || size >= len(b) {
			break
		}
		list := b[1:]
		for i := range count {
			area := TAI{PLMN(list), u16(list[3:]) + uint16(i)}
			switch kind {
			case onePLMN:
				area.TAC = u16(list[3+2*i:])
			case manyPLMNs:
				area = TAI{PLMN(list[5*i:]), u16(list[5*i+3:])}
			}
			areas = append(areas, area)
		}
		b = list[size:]
	}
	return areas[:min(len(areas), maxAreas)]
}

// location is where the UE is.
type location struct {
	// area is the serving cell's, and requestedIn that of the latest attach or update request.
	area, requestedIn TAI
	// unreachable is set while RRC has no cell, or is between connections.
	unreachable bool
	forbidden   []TAI
}

// SetReachable tells whether RRC could carry a message now. Procedures that are due wait for that.
func (u *UE) SetReachable(reachable bool) { u.unreachable = !reachable }

// Enter gives the serving cell's tracking area, which may be the same as before.
func (u *UE) Enter(area TAI) {
	if area == u.area {
		return
	}
	u.area = area
	u.clock.Wake()
	if u.inListedArea() {
		u.lastArea = area
	}
	if !u.update.congested { // 5.5.3.1
		u.update.attempts = 0
		u.update.wait.Stop()
	}
	if u.state == RequestingService && u.mustUpdate() { // 5.6.1.6 f
		u.update.active = true
		u.enter(Registered, 0)
		u.emit(Event{Kind: Information, Text: "leaving the service request for a tracking area update", Release: true})
	}
}

// Area returns the serving cell's tracking area.
func (u *UE) Area() TAI { return u.area }

func (u *UE) inListedArea() bool { return slices.Contains(u.areas, u.area) }

// Forbidden reports whether a reject has forbidden a tracking area.
func (u *UE) Forbidden(area TAI) bool { return slices.Contains(u.forbidden, area) }

func (u *UE) forbidArea() {
	u.forbidden = append(u.forbidden[len(u.forbidden)/maxForbidden:], u.area)
	u.areas = slices.DeleteFunc(u.areas, u.Forbidden)
}

func (u *UE) takeAreas(m Message) {
	if areas := DecodeTAIList(m.IEs[TAIList]); areas != nil {
		u.areas = areas
		u.forbidden = slices.DeleteFunc(u.forbidden, func(area TAI) bool { return slices.Contains(areas, area) })
	}
}

// Routing says what RRC gives the eNB for it to find the MME (5.3.1.1): the GUTI's S-TMSI, its registered MME, or neither.
func (u *UE) Routing() (stmsi, registeredMME bool) {
	if !u.hasGUTI || u.update.due == loadBalancing {
		return false, false
	}
	listed := u.inListedArea() || u.cfg.Basic
	return listed, !listed
}
