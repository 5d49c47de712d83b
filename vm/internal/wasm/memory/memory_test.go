package memory

import (
	"bytes"
	"math/rand/v2"
	"testing"
)

const wasmPage = 64 << 10

func TestResetIsExact(t *testing.T) {
	for _, track := range []bool{false, true} {
		for _, pages := range []int{0, 3} {
			random := rand.New(rand.NewPCG(uint64(pages), 1))
			content := make([]byte, pages*wasmPage)
			for range 8 * pages {
				content[random.IntN(len(content))] = 7
			}
			image := NewImage(content, track)
			m, neighbour := image.Open(), image.Open()
			image.Close()
			if (m.mapping != nil) != (track && CanTrack()) {
				t.Errorf("tracking is %v, want %v", m.mapping != nil, track)
			}
			for round := range 600 { // a mapping sheds its pages after 512
				scribble(t, random, m)
				if m.Reset(); !bytes.Equal(m.Bytes(), content) || !bytes.Equal(neighbour.Bytes(), content) {
					t.Fatalf("tracking %v, %d pages: round %d left a trace", track, pages, round)
				}
			}
			m.Close()
			neighbour.Close()
		}
	}
}

// scribble grows m, now and then beyond what a reset keeps, and writes to it.
func scribble(t *testing.T, random *rand.Rand, m *Memory) {
	old := len(m.Bytes())
	m.Grow(old + wasmPage*[]int{0, 0, 1, 1, 2, 2, 3, 20}[random.IntN(8)])
	content := m.Bytes()
	if grown := content[old:]; bytes.Count(grown, []byte{0}) != len(grown) {
		t.Fatal("new memory is not blank")
	}
	for range min(len(content), random.IntN(6)) {
		copy(content[random.IntN(len(content)):], bytes.Repeat([]byte{9}, 1+random.IntN(10_000)))
	}
}
