package rewrite

// The value types, as the binary format writes them.
const (
	I32 = 0x7f
	I64 = 0x7e
	F32 = 0x7d
	F64 = 0x7c

	noValue = 0x40 // a block without a result
	anyType = 0    // an operand in dead code
)

const (
	opUnreachable  = 0x00
	opNop          = 0x01
	opBlock        = 0x02
	opLoop         = 0x03
	opIf           = 0x04
	opElse         = 0x05
	opEnd          = 0x0b
	opBr           = 0x0c
	opBrIf         = 0x0d
	opBrTable      = 0x0e
	opReturn       = 0x0f
	opCall         = 0x10
	opCallIndirect = 0x11
	opDrop         = 0x1a
	opSelect       = 0x1b
	opLocalGet     = 0x20
	opLocalSet     = 0x21
	opLocalTee     = 0x22
	opGlobalGet    = 0x23
	opGlobalSet    = 0x24
	opMemorySize   = 0x3f
	opMemoryGrow   = 0x40
	opI32Const     = 0x41
	opI64Const     = 0x42
	opF32Const     = 0x43
	opF64Const     = 0x44
	opI32Eqz       = 0x45
	opI32Eq        = 0x46
	opI64Eq        = 0x51
	opI32Sub       = 0x6b
	opI32RemU      = 0x70
	opI32Or        = 0x72
	opI64LtS       = 0x53
	opF32Eq        = 0x5b
	opF64Eq        = 0x61
	opI64Add       = 0x7c
	opI64Sub       = 0x7d
	opI64Or        = 0x84
	opI64ShrU      = 0x88
	opI64ExtendU   = 0xad
	opI64And       = 0x83
	opI64Shl       = 0x86
	opI32Wrap      = 0xa7
	opI64ExtendS   = 0xac
	opF32Demote    = 0xb6
	opF64Promote   = 0xbb
	opF32ToBits    = 0xbc
	opF64ToBits    = 0xbd
	opF32FromBits  = 0xbe
	opF64FromBits  = 0xbf
	opPrefixed     = 0xfc

	// These follow opPrefixed.
	opMemoryCopy = 10
	opMemoryFill = 11
)

func constOpcode(valueType byte) byte { return opI32Const + (I32 - valueType) }

// A price is what an instruction costs to run, in fuel, and to compile, in nanoseconds.
type price struct{ fuel, effort uint32 }

// The prices of instructions. Changing one changes results.
var (
	priceTrivial      = price{1, 260} // locals, constants, drop and nop
	priceSimple       = price{1, 1_100}
	priceAnd          = price{1, 2_500}
	priceMultiply     = price{3, 1_100}
	priceCompare      = price{3, 1_300}
	priceDivide       = price{14, 8_000}
	priceRemainder    = price{14, 16_000}
	priceLoad         = price{64, 5_500}
	priceLoadAgain    = price{20, 5_500} // from the address of an earlier load, so it chases no pointer
	priceStore        = price{20, 5_500}
	priceFloat        = price{12, 8_500}
	priceFloatSlow    = price{20, 8_500}
	priceConvert      = price{12, 8_500}
	priceResize       = price{20, 25_000} // from one float type to the other
	priceBranch       = price{10, 0}
	priceBranchTable  = price{24, 0}
	priceCall         = price{72, 3_500}
	priceCallIndirect = price{128, 22_000}
)

// fuelPerMove is paid at a label for each local that is assigned within its block.
const fuelPerMove = 1

// A plain instruction pops up to two operands of fixed types and pushes up to one.
type plain struct {
	price
	first, second, result byte
	width                 byte // of a memory access, in bytes
	remainder             byte // the opcode, if it is one of rem
	makesNaN, resizes     bool
	isAnd                 bool
}

var plains, saturating = plainInstructions()

func plainInstructions() (table [256]plain, saturating [8]plain) {
	set := func(from, to int, p price, first, second, result byte) {
		for op := from; op <= to; op++ {
			table[op] = plain{price: p, first: first, second: second, result: result}
		}
	}
	for i, t := range []byte{I32, I64, F32, F64, I32, I32, I32, I32, I64, I64, I64, I64, I64, I64} {
		table[0x28+i] = plain{price: priceLoad, first: I32, result: t, width: "\x04\x08\x04\x08\x01\x01\x02\x02\x01\x01\x02\x02\x04\x04"[i]}
	}
	for i, t := range []byte{I32, I64, F32, F64, I32, I32, I64, I64, I64} {
		table[0x36+i] = plain{price: priceStore, first: I32, second: t, width: "\x04\x08\x04\x08\x01\x02\x01\x02\x04"[i]}
	}
	for i, t := range []byte{I32, I64} {
		eqz, clz := 0x45+11*i, 0x67+18*i
		set(eqz, eqz, priceCompare, t, 0, I32)
		set(eqz+1, eqz+10, priceCompare, t, t, I32)
		set(clz, clz+2, priceMultiply, t, 0, t)   // clz, ctz, popcnt
		set(clz+3, clz+17, priceSimple, t, t, t)  // add to rotr, except for:
		set(clz+5, clz+5, priceMultiply, t, t, t) // mul
		set(clz+10, clz+10, priceAnd, t, t, t)
		table[clz+10].isAnd = true
		set(clz+6, clz+7, priceDivide, t, t, t)
		set(clz+8, clz+9, priceRemainder, t, t, t)
		table[clz+8].remainder, table[clz+9].remainder = byte(clz+8), byte(clz+9)
		set(0xc0+2*i, 0xc1+3*i, priceSimple, t, 0, t)
	}
	for i, t := range []byte{F32, F64} {
		eq, abs := 0x5b+6*i, 0x8b+14*i
		set(eq, eq+5, priceFloat, t, t, I32)
		set(abs, abs+5, priceFloat, t, 0, t)       // abs, neg, rounding
		set(abs+6, abs+6, priceFloatSlow, t, 0, t) // sqrt
		set(abs+7, abs+13, priceFloat, t, t, t)    // add to copysign, except for:
		set(abs+10, abs+10, priceFloatSlow, t, t, t)
		for op := abs + 2; op <= abs+12; op++ { // abs, neg and copysign only move bits
			table[op].makesNaN = true
		}
	}
	conversions := [][2]byte{
		{I64, I32}, {F32, I32}, {F32, I32}, {F64, I32}, {F64, I32},
		{I32, I64}, {I32, I64}, {F32, I64}, {F32, I64}, {F64, I64}, {F64, I64},
		{I32, F32}, {I32, F32}, {I64, F32}, {I64, F32}, {F64, F32},
		{I32, F64}, {I32, F64}, {I64, F64}, {I64, F64}, {F32, F64},
		{F32, I32}, {F64, I64}, {I32, F32}, {I64, F64},
	}
	for i, c := range conversions {
		p := plain{price: priceConvert, first: c[0], result: c[1]}
		if !isFloat(c[0]) && !isFloat(c[1]) {
			p.price = priceSimple
		} else if isFloat(c[0]) && isFloat(c[1]) {
			p.price, p.resizes = priceResize, true
		}
		table[opI32Wrap+i] = p
	}
	copy(saturating[:4], table[0xa8:])
	copy(saturating[4:], table[0xae:])
	return table, saturating
}

func isFloat(valueType byte) bool { return valueType == F32 || valueType == F64 }

// refuseOpcode names the feature that an unsupported instruction belongs to.
func refuseOpcode(op byte) {
	feature := "unknown"
	switch op {
	case 0x06, 0x07, 0x08, 0x09, 0x0a, 0x18, 0x19, 0x1f:
		feature = "exceptions"
	case 0x12, 0x13:
		feature = "tail calls"
	case 0x14, 0x15, 0x1c, 0x25, 0x26, 0xd0, 0xd1, 0xd2, 0xfb:
		feature = "references"
	case opPrefixed:
		feature = "passive segments or table changes"
	case 0xfd:
		feature = "SIMD"
	case 0xfe:
		feature = "threads"
	}
	refuse("unsupported instruction 0x%02x (%s)", op, feature)
}
