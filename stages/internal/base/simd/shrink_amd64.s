//go:build !purego

#include "textflag.h"

// MEET clears from Z2 the bits of the current block of the source at that offset from R10.
#define MEET(offset) \
	MOVL       offset(R10), AX \
	IMULQ      BX, AX          \
	VPTERNLOGQ $0x44, (SI)(AX*1), Z2, Z2

// func shrinkAVX512(row, rows []uint64, sources []uint32) int
TEXT ·shrinkAVX512(SB), NOSPLIT, $0-80
	MOVQ   row_base+0(FP), DI
	MOVQ   row_len+8(FP), BX
	MOVQ   rows_base+24(FP), SI
	SHLQ   $3, BX               // bytes in a row
	LEAQ   (DI)(BX*1), DX       // the row's end
	VPXORQ Z0, Z0, Z0

block:
	VMOVDQU64 (DI), Z1
	VMOVDQA64 Z1, Z2                   // the bits not seen yet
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

// MEET2 is MEET for a block that is held in Y2 and Y3.
#define MEET2(offset) \
	MOVL    offset(R10), AX  \
	IMULQ   BX, AX           \
	VMOVDQU (SI)(AX*1), Y4   \
	VMOVDQU 32(SI)(AX*1), Y5 \
	VPANDN  Y2, Y4, Y2       \
	VPANDN  Y3, Y5, Y3

// COUNT adds to R8 the bits of the block's word at that offset.
#define COUNT(offset) \
	MOVQ    offset(DI), AX \
	POPCNTQ AX, AX         \
	ADDQ    AX, R8

// func shrinkAVX2(row, rows []uint64, sources []uint32) int
TEXT ·shrinkAVX2(SB), NOSPLIT, $0-80
	MOVQ row_base+0(FP), DI
	MOVQ row_len+8(FP), BX
	MOVQ rows_base+24(FP), SI
	SHLQ $3, BX               // bytes in a row
	LEAQ (DI)(BX*1), DX       // the row's end
	XORL R8, R8

block:
	VMOVDQU (DI), Y2                 // the bits not seen yet
	VMOVDQU 32(DI), Y3
	VPOR    Y2, Y3, Y4
	VPTEST  Y4, Y4
	JZ      next
	MOVQ    sources_base+48(FP), R10
	MOVQ    sources_len+56(FP), CX

fours:
	CMPQ   CX, $4
	JB     ones
	MEET2(0)
	MEET2(4)
	MEET2(8)
	MEET2(12)
	ADDQ   $16, R10
	SUBQ   $4, CX
	VPOR   Y2, Y3, Y4
	VPTEST Y4, Y4
	JNZ    fours
	JMP    count

ones:
	TESTQ CX, CX
	JZ    store
	MEET2(0)
	ADDQ  $4, R10
	DECQ  CX
	JMP   ones

store:
	VPXOR   (DI), Y2, Y2
	VPXOR   32(DI), Y3, Y3
	VMOVDQU Y2, (DI)
	VMOVDQU Y3, 32(DI)

count:
	COUNT(0)
	COUNT(8)
	COUNT(16)
	COUNT(24)
	COUNT(32)
	COUNT(40)
	COUNT(48)
	COUNT(56)

next:
	ADDQ $64, DI
	ADDQ $64, SI
	CMPQ DI, DX
	JB   block
	MOVQ R8, ret+72(FP)
	VZEROUPPER
	RET
