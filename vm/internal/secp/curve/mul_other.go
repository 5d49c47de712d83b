//go:build !amd64 || purego

package curve

func mul(z, x, y *Field) { mulPortable(z, x, y) }

func square(z, x *Field) { squarePortable(z, x) }
