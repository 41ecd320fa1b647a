//go:build !purego

#include "textflag.h"

DATA reverse<>+0(SB)/8, $0x08090a0b0c0d0e0f
DATA reverse<>+8(SB)/8, $0x0001020304050607
GLOBL reverse<>(SB), RODATA|NOPTR, $16

// LOAD reads 16 bytes as a polynomial, whose first bit is the highest power.
#define LOAD(offset, dst) \
	VMOVDQU offset(SI), dst; \
	VPSHUFB X7, dst, dst

// FOLD carries acc forward by leap, and adds next.
#define FOLD(acc, leap, next) \
	VPCLMULQDQ $0x00, leap, acc, X8; \
	VPCLMULQDQ $0x11, leap, acc, acc; \
	VPXOR      next, X8, X8; \
	VPXOR      X8, acc, acc

// func foldCLMUL(dst *[16]byte, data []byte, leaps *[4]uint64)
TEXT ·foldCLMUL(SB), NOSPLIT, $0-40
	MOVQ    data_base+8(FP), SI
	MOVQ    data_len+16(FP), CX
	MOVQ    leaps+32(FP), AX
	VMOVDQU (AX), X5
	VMOVDQU 16(AX), X6
	VMOVDQU reverse<>(SB), X7
	LOAD(0, X0)
	LOAD(16, X1)
	LOAD(32, X2)
	LOAD(48, X3)

by64:
	ADDQ $64, SI
	SUBQ $64, CX
	CMPQ CX, $64
	JLT  merge
	LOAD(0, X4)
	FOLD(X0, X6, X4)
	LOAD(16, X4)
	FOLD(X1, X6, X4)
	LOAD(32, X4)
	FOLD(X2, X6, X4)
	LOAD(48, X4)
	FOLD(X3, X6, X4)
	JMP  by64

merge:
	FOLD(X0, X5, X1)
	FOLD(X0, X5, X2)
	FOLD(X0, X5, X3)

by16:
	SUBQ $16, CX
	JLT  done
	LOAD(0, X4)
	FOLD(X0, X5, X4)
	ADDQ $16, SI
	JMP  by16

done:
	MOVQ    dst+0(FP), DI
	VPSHUFB X7, X0, X0
	VMOVDQU X0, (DI)
	RET
