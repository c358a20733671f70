//go:build !purego

#include "textflag.h"

// MEET clears from Z2 the bits of the current block of the source at that offset from R10.
#define MEET(offset) \
	MOVL       offset(R10), AX \
	IMULQ      BX, AX          \
	VPTERNLOGQ $0x44, (SI)(AX*1), Z2, Z2

// func vectorShrink(row, rows []uint64, sources []uint32) int
TEXT ·vectorShrink(SB), NOSPLIT, $0-80
	MOVQ   row_base+0(FP), DI
	MOVQ   row_len+8(FP), BX
	MOVQ   rows_base+24(FP), SI
	SHLQ   $3, BX               // bytes in a row
	LEAQ   (DI)(BX*1), DX       // the row's end
	VPXORQ Z0, Z0, Z0

block:
	VMOVDQU64 (DI), Z1
	VMOVDQA64 Z1, Z2                   // the bits not met yet
	MOVQ      sources_base+48(FP), R10
	MOVQ      sources_len+56(FP), CX

fours:
	VPTESTMQ Z2, Z2, K1
	KORTESTW K1, K1
	JZ       next
	CMPQ     CX, $4
	JB       ones
	MEET(0)
	MEET(4)
	MEET(8)
	MEET(12)
	ADDQ     $16, R10
	SUBQ     $4, CX
	JMP      fours

ones:
	TESTQ CX, CX
	JZ    store
	MEET(0)
	ADDQ  $4, R10
	DECQ  CX
	JMP   ones

store:
	VPXORQ    Z2, Z1, Z1
	VMOVDQU64 Z1, (DI)

next:
	VPOPCNTQ Z1, Z1
	VPADDQ   Z1, Z0, Z0
	ADDQ     $64, DI
	ADDQ     $64, SI
	CMPQ     DI, DX
	JB       block

	// Add up the eight counts.
	VEXTRACTI64X4 $1, Z0, Y1
	VPADDQ        Y1, Y0, Y0
	VEXTRACTI128  $1, Y0, X1
	VPADDQ        X1, X0, X0
	VPSHUFD       $0x4e, X0, X1
	VPADDQ        X1, X0, X0
	VMOVQ         X0, ret+72(FP)
	VZEROUPPER
	RET
