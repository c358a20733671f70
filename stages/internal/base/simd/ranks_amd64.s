//go:build !purego

#include "textflag.h"

// RANK writes the rank of the lowest bit of AX among those of BX, plus DX, and clears that bit. BLSMSK
// counts the bit itself, so DX is one less than the first.
#define RANK(offset) \
	BLSMSKQ AX, R13     \
	ANDQ    BX, R13     \
	POPCNTQ R13, R13    \
	ADDL    DX, R13     \
	MOVL    R13, offset(R12) \
	BLSRQ   AX, AX

// func fillRanksBMI(ranks []uint32, words []uint64, firsts, places []uint32, chosen []uint64) int
//
// It writes eight at a time, whatever the number of bits, as the end of a loop over them is unpredictable.
TEXT ·fillRanksBMI(SB), NOSPLIT, $0-128
	MOVQ  ranks_base+0(FP), DI
	MOVQ  words_base+24(FP), R8
	MOVQ  firsts_base+48(FP), R9
	MOVQ  places_base+72(FP), R10
	MOVQ  places_len+80(FP), CX
	MOVQ  chosen_base+96(FP), R11
	TESTQ CX, CX
	JZ    done

word:
	MOVL    (R10), SI
	MOVQ    (R11), AX
	MOVQ    (R8)(SI*8), BX
	MOVL    (R9)(SI*4), DX
	DECL    DX
	MOVQ    DI, R12
	POPCNTQ AX, SI
	LEAQ    (DI)(SI*4), DI

eight:
	RANK(0)
	RANK(4)
	RANK(8)
	RANK(12)
	RANK(16)
	RANK(20)
	RANK(24)
	RANK(28)
	ADDQ $32, R12
	CMPQ R12, DI
	JB   eight

	ADDQ $4, R10
	ADDQ $8, R11
	DECQ CX
	JNZ  word

done:
	SUBQ ranks_base+0(FP), DI
	SHRQ $2, DI
	MOVQ DI, ret+120(FP)
	RET
