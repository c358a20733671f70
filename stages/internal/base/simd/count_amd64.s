//go:build !purego

#include "textflag.h"

// func countBothAVX512(a, b []uint64) int
TEXT ·countBothAVX512(SB), NOSPLIT, $0-56
	MOVQ   a_base+0(FP), SI
	MOVQ   a_len+8(FP), CX
	MOVQ   b_base+24(FP), DI
	VPXORQ Z0, Z0, Z0

eight:
	CMPQ      CX, $8
	JB        rest
	VMOVDQU64 (SI), Z1
	VPANDQ    (DI), Z1, Z1
	VPOPCNTQ  Z1, Z1
	VPADDQ    Z1, Z0, Z0
	ADDQ      $64, SI
	ADDQ      $64, DI
	SUBQ      $8, CX
	JMP       eight

rest:
	// Masked loads do not touch the memory past the end.
	TESTQ       CX, CX
	JZ          sum
	MOVL        $1, AX
	SHLL        CX, AX
	DECL        AX
	KMOVW       AX, K1
	VMOVDQU64.Z (SI), K1, Z1
	VMOVDQU64.Z (DI), K1, Z2
	VPANDQ      Z2, Z1, Z1
	VPOPCNTQ    Z1, Z1
	VPADDQ      Z1, Z0, Z0

sum:
	VEXTRACTI64X4 $1, Z0, Y1
	VPADDQ        Y1, Y0, Y0
	VEXTRACTI128  $1, Y0, X1
	VPADDQ        X1, X0, X0
	VPSRLDQ       $8, X0, X1
	VPADDQ        X1, X0, X0
	VMOVQ         X0, AX
	VZEROUPPER
	MOVQ          AX, ret+48(FP)
	RET

// The number of bits in each value of a nibble.
DATA nibbleBits<>+0(SB)/8, $0x0302020102010100
DATA nibbleBits<>+8(SB)/8, $0x0403030203020201
GLOBL nibbleBits<>(SB), RODATA|NOPTR, $16

// func countBothAVX2(a, b []uint64) int
TEXT ·countBothAVX2(SB), NOSPLIT, $0-56
	MOVQ           a_base+0(FP), SI
	MOVQ           a_len+8(FP), CX
	MOVQ           b_base+24(FP), DI
	VBROADCASTI128 nibbleBits<>(SB), Y4
	MOVL           $15, AX
	VMOVD          AX, X5
	VPBROADCASTB   X5, Y5
	VPXOR          Y0, Y0, Y0
	VPXOR          Y6, Y6, Y6

four:
	CMPQ    CX, $4
	JB      sum
	VMOVDQU (SI), Y1
	VPAND   (DI), Y1, Y1
	VPSRLW  $4, Y1, Y2
	VPAND   Y5, Y1, Y1
	VPAND   Y5, Y2, Y2
	VPSHUFB Y1, Y4, Y1
	VPSHUFB Y2, Y4, Y2
	VPADDB  Y2, Y1, Y1
	VPSADBW Y6, Y1, Y1
	VPADDQ  Y1, Y0, Y0
	ADDQ    $32, SI
	ADDQ    $32, DI
	SUBQ    $4, CX
	JMP     four

sum:
	VEXTRACTI128 $1, Y0, X1
	VPADDQ       X1, X0, X0
	VPSRLDQ      $8, X0, X1
	VPADDQ       X1, X0, X0
	VMOVQ        X0, AX
	VZEROUPPER

rest:
	TESTQ   CX, CX
	JZ      done
	MOVQ    -8(SI)(CX*8), BX
	ANDQ    -8(DI)(CX*8), BX
	POPCNTQ BX, BX
	ADDQ    BX, AX
	DECQ    CX
	JMP     rest

done:
	MOVQ AX, ret+48(FP)
	RET
