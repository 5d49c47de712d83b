package state

// A tagIndex maps random tags to positions, by linear probing. Go's map takes twice the memory, and gives no
// way to prefetch a slot.
type tagIndex struct {
	slots []tagSlot // a power of two, at most three quarters full
	count int
}

// A tagSlot is a tag above its position plus one, or zero if it is free.
type tagSlot uint64

func (s tagSlot) tag() uint32      { return uint32(s >> 32) }
func (s tagSlot) position() uint32 { return uint32(s) - 1 }

func newTagIndex() tagIndex { return tagIndex{slots: make([]tagSlot, 8)} }

func (x *tagIndex) wrap(i int) int      { return i & (len(x.slots) - 1) }
func (x *tagIndex) home(tag uint32) int { return x.wrap(int(tag)) }

// seek returns the slot that has the tag, or else the free one that would take it.
func (x *tagIndex) seek(tag uint32) int {
	i := x.home(tag)
	for x.slots[i] != 0 && x.slots[i].tag() != tag {
		i = x.wrap(i + 1)
	}
	return i
}

func (x *tagIndex) get(tag uint32) (position uint32, found bool) {
	slot := x.slots[x.seek(tag)]
	return slot.position(), slot != 0
}

func (x *tagIndex) set(tag, position uint32) {
	i := x.seek(tag)
	if x.slots[i] == 0 {
		x.count++
	}
	x.slots[i] = tagSlot(tag)<<32 | tagSlot(position+1)
	if x.count > len(x.slots)/4*3 {
		x.grow()
	}
}

func (x *tagIndex) grow() {
	old := x.slots
	x.slots = make([]tagSlot, 2*len(old))
	for _, slot := range old {
		if slot != 0 {
			x.slots[x.seek(slot.tag())] = slot
		}
	}
}

func (x *tagIndex) remove(tag uint32) (position uint32, found bool) {
	hole := x.seek(tag)
	if x.slots[hole] == 0 {
		return 0, false
	}
	position = x.slots[hole].position()
	// A later slot moves into the hole if a seek for it would pass there.
	for i := x.wrap(hole + 1); x.slots[i] != 0; i = x.wrap(i + 1) {
		if x.wrap(i-x.home(x.slots[i].tag())) >= x.wrap(i-hole) {
			x.slots[hole], hole = x.slots[i], i
		}
	}
	x.slots[hole] = 0
	x.count--
	return position, true
}
