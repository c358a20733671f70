//go:build !purego

#include "textflag.h"

// func decrementAVX512(counters []int16, a, b, low []uint64, amount, limit int16) bool
TEXT ·decrementAVX512(SB), NOSPLIT, $0-105
	MOVQ         counters_base+0(FP), DI
	MOVQ         a_base+24(FP), SI
	MOVQ         a_len+32(FP), CX
	MOVQ         b_base+48(FP), BX
	MOVQ         low_base+72(FP), DX
	MOVWLZX      amount+96(FP), AX
	VPBROADCASTW AX, Z0
	MOVWLZX      limit+98(FP), AX
	VPBROADCASTW AX, Z1
	XORL         R8, R8                  // the current word
	XORL         R9, R9                  // all low bits together
	JMP          test

word:
	MOVQ      (SI)(R8*8), AX
	ANDQ      (BX)(R8*8), AX
	JZ        next
	KMOVQ     AX, K1
	KSHIFTRQ  $32, K1, K2
	VMOVDQU64 (DI), Z2
	VMOVDQU64 64(DI), Z3
	VPSUBW    Z0, Z2, K1, Z2
	VPSUBW    Z0, Z3, K2, Z3
	VMOVDQU64 Z2, (DI)
	VMOVDQU64 Z3, 64(DI)
	VPCMPW    $2, Z1, Z2, K1, K3 // at or below the limit
	VPCMPW    $2, Z1, Z3, K2, K4
	KUNPCKDQ  K3, K4, K3
	KMOVQ     K3, AX
	ORQ       AX, (DX)(R8*8)
	ORQ       AX, R9

next:
	ADDQ $128, DI
	INCQ R8

test:
	CMPQ  R8, CX
	JB    word
	TESTQ R9, R9
	SETNE ret+104(FP)
	VZEROUPPER
	RET

// Lane i holds bit i.
DATA laneBits<>+0(SB)/8, $0x0008000400020001
DATA laneBits<>+8(SB)/8, $0x0080004000200010
DATA laneBits<>+16(SB)/8, $0x0800040002000100
DATA laneBits<>+24(SB)/8, $0x8000400020001000
GLOBL laneBits<>(SB), RODATA|NOPTR, $32

// Lane i holds i.
DATA laneNumbers<>+0(SB)/8, $0
DATA laneNumbers<>+8(SB)/8, $1
DATA laneNumbers<>+16(SB)/8, $2
DATA laneNumbers<>+24(SB)/8, $3
GLOBL laneNumbers<>(SB), RODATA|NOPTR, $32

// DECREMENT subtracts from the 16 counters at that offset, as the low bits of R10 say, and marks in the
// register those that stay above the limit.
#define DECREMENT(offset, above) \
	VMOVD        R10, X3        \
	VPBROADCASTW X3, Y3         \
	VPAND        Y2, Y3, Y3     \
	VPCMPEQW     Y2, Y3, Y3     \
	VPAND        Y0, Y3, Y3     \
	VMOVDQU      offset(DI)(R12*1), Y4 \
	VPSUBW       Y3, Y4, Y4     \
	VMOVDQU      Y4, offset(DI)(R12*1) \
	VPCMPGTW     Y1, Y4, above

// Whether a half word is empty is unpredictable. So each block of 32 words first gets a mask of those that
// are not, which is then walked with one mispredicted branch.
//
// func decrementAVX2(counters []int16, a, b, low []uint64, amount, limit int16) bool
TEXT ·decrementAVX2(SB), NOSPLIT, $0-105
	MOVQ         counters_base+0(FP), DI
	MOVQ         a_base+24(FP), SI
	MOVQ         a_len+32(FP), R13       // the words that are left
	MOVQ         b_base+48(FP), BX
	MOVQ         low_base+72(FP), DX
	MOVWLZX      amount+96(FP), AX
	VMOVD        AX, X0
	VPBROADCASTW X0, Y0
	MOVWLZX      limit+98(FP), AX
	VMOVD        AX, X1
	VPBROADCASTW X1, Y1
	VMOVDQU      laneBits<>(SB), Y2
	VPXOR        Y7, Y7, Y7
	XORL         R9, R9                  // all low bits together
	JMP          test

block:
	XORL R11, R11 // the mask
	XORL CX, CX   // the half words so far

four:
	VMOVQ        R13, X3
	VPBROADCASTQ X3, Y3
	VPCMPGTQ     laneNumbers<>(SB), Y3, Y3
	VPMASKMOVQ   (SI)(CX*4), Y3, Y4
	VPMASKMOVQ   (BX)(CX*4), Y3, Y5
	VPAND        Y4, Y5, Y4
	VPCMPEQD     Y7, Y4, Y4
	VMOVMSKPS    Y4, AX
	XORL         $0xff, AX
	SHLQ         CX, AX
	ORQ          AX, R11
	ADDQ         $8, CX
	SUBQ         $4, R13
	JLE          walk
	CMPQ         CX, $64
	JB           four

walk:
	TESTQ R11, R11
	JZ    next

half:
	TZCNTQ    R11, R8         // runs as BSF where it is missing, with the same result
	MOVQ      R8, R12
	SHLQ      $6, R12
	MOVL      (SI)(R8*4), AX
	ANDL      (BX)(R8*4), AX
	MOVL      AX, R10
	DECREMENT(0, Y5)
	SHRL      $16, R10
	DECREMENT(32, Y6)
	VPACKSSWB Y6, Y5, Y5
	VPERMQ    $0xd8, Y5, Y5   // packing interleaves the two
	VPMOVMSKB Y5, R10
	NOTL      R10
	ANDL      R10, AX
	ORL       AX, (DX)(R8*4)
	ORL       AX, R9
	LEAQ      -1(R11), AX
	ANDQ      AX, R11
	JNZ       half

next:
	ADDQ $4096, DI
	ADDQ $256, SI
	ADDQ $256, BX
	ADDQ $256, DX

test:
	TESTQ R13, R13
	JG    block
	TESTL R9, R9
	SETNE ret+104(FP)
	VZEROUPPER
	RET
