//go:build !purego

#include "textflag.h"

// ROW adds DX·(a, b, c, d) to (t0, t1, t2, t3), and puts the fifth word in t4. The low halves of the
// products use the carry flag and the high halves the overflow flag, so both sums run at once.
#define ROW(a, b, c, d, t0, t1, t2, t3, t4) \
	XORQ  t4, t4    \
	MULXQ a, AX, BX \
	ADCXQ AX, t0    \
	ADOXQ BX, t1    \
	MULXQ b, AX, BX \
	ADCXQ AX, t1    \
	ADOXQ BX, t2    \
	MULXQ c, AX, BX \
	ADCXQ AX, t2    \
	ADOXQ BX, t3    \
	MULXQ d, AX, BX \
	ADCXQ AX, t3    \
	ADOXQ BX, t4    \
	ADCQ  $0, t4

// FINISH reduces the product in R8 to R13, CX and SI as mulPortable does, stores it in z and returns.
#define FINISH \
	MOVQ  $0x1000003d1, DX                     \
	ROW(R12, R13, CX, SI, R8, R9, R10, R11, DI) \
	MULXQ DI, AX, BX                           \
	ADDQ  AX, R8                               \
	ADCQ  BX, R9                               \
	ADCQ  $0, R10                              \
	ADCQ  $0, R11                              \
	JCS   subtractPrime                        \
	CMPQ  R11, $-1                             \
	JNE   store                                \
	MOVQ  R8, AX                               \
	ADDQ  DX, AX                               \
	MOVQ  R9, AX                               \
	ADCQ  $0, AX                               \
	MOVQ  R10, AX                              \
	ADCQ  $0, AX                               \
	JCC   store                                \
subtractPrime:                                     \
	ADDQ  DX, R8                               \
	ADCQ  $0, R9                               \
	ADCQ  $0, R10                              \
	ADCQ  $0, R11                              \
store:                                             \
	MOVQ  z+0(FP), AX                          \
	MOVQ  R8, 0(AX)                            \
	MOVQ  R9, 8(AX)                            \
	MOVQ  R10, 16(AX)                          \
	MOVQ  R11, 24(AX)                          \
	RET

// DIAGONAL doubles two words of the product, and adds the square of one word of x to them.
#define DIAGONAL(word, low, high) \
	MOVQ  word, DX   \
	MULXQ DX, AX, BX \
	ADCXQ low, low   \
	ADOXQ AX, low    \
	ADCXQ high, high \
	ADOXQ BX, high

// func mul(z, x, y *Field)
TEXT ·mul(SB), NOSPLIT, $0-24
	CMPB ·hasADX(SB), $0
	JEQ  portable
	MOVQ x+8(FP), SI
	MOVQ y+16(FP), DI

	MOVQ  0(SI), DX
	MULXQ 0(DI), R8, R9
	MULXQ 8(DI), AX, R10
	ADDQ  AX, R9
	MULXQ 16(DI), AX, R11
	ADCQ  AX, R10
	MULXQ 24(DI), AX, R12
	ADCQ  AX, R11
	ADCQ  $0, R12

	MOVQ 8(SI), DX
	ROW(0(DI), 8(DI), 16(DI), 24(DI), R9, R10, R11, R12, R13)
	MOVQ 16(SI), DX
	ROW(0(DI), 8(DI), 16(DI), 24(DI), R10, R11, R12, R13, CX)
	MOVQ 24(SI), DX
	ROW(0(DI), 8(DI), 16(DI), 24(DI), R11, R12, R13, CX, SI)
	FINISH

portable:
	JMP ·mulPortable(SB)

// func square(z, x *Field)
TEXT ·square(SB), NOSPLIT, $0-16
	CMPB ·hasADX(SB), $0
	JEQ  portable
	MOVQ x+8(FP), DI

	// The six products of different words, which each count twice.
	MOVQ  0(DI), DX
	MULXQ 8(DI), R9, R10
	MULXQ 16(DI), AX, R11
	ADDQ  AX, R10
	MULXQ 24(DI), AX, R12
	ADCQ  AX, R11
	MOVQ  24(DI), DX
	MULXQ 8(DI), AX, R13
	ADCQ  AX, R12
	MULXQ 16(DI), AX, CX
	ADCQ  AX, R13
	ADCQ  $0, CX
	MOVQ  8(DI), DX
	MULXQ 16(DI), AX, BX
	ADDQ  AX, R11
	ADCQ  BX, R12
	ADCQ  $0, R13
	ADCQ  $0, CX

	XORQ R8, R8
	XORQ SI, SI
	DIAGONAL(0(DI), R8, R9)
	DIAGONAL(8(DI), R10, R11)
	DIAGONAL(16(DI), R12, R13)
	DIAGONAL(24(DI), CX, SI)
	FINISH

portable:
	JMP ·squarePortable(SB)
