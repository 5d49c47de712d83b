//go:build !purego

package curve

import "golang.org/x/sys/cpu"

// Without these instructions, mul and square jump to their portable forms.
var hasADX = cpu.X86.HasADX && cpu.X86.HasBMI2

//go:noescape
func mul(z, x, y *Field)

//go:noescape
func square(z, x *Field)
