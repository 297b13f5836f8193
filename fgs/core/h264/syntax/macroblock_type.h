/* mb_skip_flag, mb_type and sub_mb_type (tables 9-36 to 9-38). */

/* Which lists a partition predicts from. */
enum { USES_DIRECT, USES_L0, USES_L1, USES_BOTH };
enum { B_DIRECT_16X16 = 0, B_FIRST_PAIR = 4, B_8X8 = 22, B_INTRA = 23 };

/* The two partitions of mb_type 4 to 21 in B slices, which come as 16x8 then 8x16 (table 7-14). */
static const uint8_t b_pairs[9][2] = {
    {USES_L0, USES_L0},   {USES_L1, USES_L1},   {USES_L0, USES_L1},   {USES_L1, USES_L0},     {USES_L0, USES_BOTH},
    {USES_L1, USES_BOTH}, {USES_BOTH, USES_L0}, {USES_BOTH, USES_L1}, {USES_BOTH, USES_BOTH},
};

INLINE int lists_used(const Macroblock *mb, int quadrant) {
    if (mb->direct_quadrants >> quadrant & 1) return USES_DIRECT;
    return (mb->motion.ref[0][quadrant] >= 0) + 2 * (mb->motion.ref[1][quadrant] >= 0);
}

/* Marks the lists with reference 0; ref_idx comes later. */
INLINE void set_lists_used(Macroblock *mb, int index, int uses) {
    if (!READING) return;
    const Partition partition = partition_of(mb->type, index);
    if (uses == USES_DIRECT) mb->direct_quadrants |= (uint8_t)(1 << first_quadrant(partition));
    for (int list = 0; list < 2; list++)
        if (uses >> list & 1) set_motion(&mb->motion, partition, list, 0, (Mv){0, 0});
}

INLINE int neighbours_after(const Site *site, MacroblockType type) {
    return (site->left && site->left->type > type) + (site->top && site->top->type > type);
}

INLINE bool code_skip(Coder *coder, const Site *site, const Macroblock *mb) {
    const int context = site->slice->type == SLICE_P ? CTX_SKIP_P : CTX_SKIP_B;
    return code_bin(coder, context + neighbours_after(site, MB_SKIP), mb->type == MB_SKIP);
}

static void code_intra_type(Coder *coder, const Site *site, Macroblock *mb) {
    typedef struct {
        uint8_t kind, luma, chroma[2], mode[2];
    } Contexts;
    static const Contexts by_slice_type[] = {
        [SLICE_I] = {CTX_MB_TYPE_I, 6, {7, 8}, {9, 10}},
        [SLICE_P] = {CTX_MB_TYPE_P_INTRA, 18, {19, 19}, {20, 20}},
        [SLICE_B] = {CTX_MB_TYPE_B_INTRA, 33, {34, 34}, {35, 35}},
    };
    const Contexts *contexts = by_slice_type + site->slice->type;
    int kind_context = contexts->kind;
    if (site->slice->type == SLICE_I)
        kind_context +=
            (site->left && site->left->type != MB_INTRA_NXN) + (site->top && site->top->type != MB_INTRA_NXN);
    mb->type = code_bin(coder, kind_context, mb->type == MB_INTRA_16X16) ? MB_INTRA_16X16 : MB_INTRA_NXN;
    if (mb->type == MB_INTRA_NXN) return;
    if (code_terminal(coder, 0)) refuse(coder, DECODE_PCM);
    const int luma = code_bin(coder, contexts->luma, (mb->cbp & CBP_LUMA) != 0) ? CBP_LUMA : 0;
    const int chroma =
        code_unary(coder, mb->cbp >> 4, 2, contexts->chroma[0], contexts->chroma[1], contexts->chroma[1]);
    mb->cbp = (uint8_t)(luma | chroma << 4);
    const int high = code_bin(coder, contexts->mode[0], mb->intra_16x16_mode >> 1);
    mb->intra_16x16_mode = (uint8_t)(high * 2 + code_bin(coder, contexts->mode[1], mb->intra_16x16_mode & 1));
}

static void code_p_type(Coder *coder, const Site *site, Macroblock *mb) {
    if (code_bin(coder, CTX_MB_TYPE_P, is_intra(mb))) {
        code_intra_type(coder, site, mb);
        return;
    }
    if (code_bin(coder, CTX_MB_TYPE_P + 1, mb->type == MB_16X8 || mb->type == MB_8X16))
        mb->type = code_bin(coder, CTX_MB_TYPE_P + 3, mb->type == MB_16X8) ? MB_16X8 : MB_8X16;
    else mb->type = code_bin(coder, CTX_MB_TYPE_P + 2, mb->type == MB_8X8) ? MB_8X8 : MB_16X16;
    for (int i = 0; i < partition_count(mb->type); i++) {
        if (mb->type == MB_8X8 && !code_bin(coder, CTX_SUB_MB_TYPE_P, 1)) refuse(coder, DECODE_SMALL_PARTITION);
        set_lists_used(mb, i, USES_L0);
    }
}

INLINE int b_type_number(const Macroblock *mb) {
    if (is_intra(mb)) return B_INTRA;
    if (mb->type == MB_8X8) return B_8X8;
    if (mb->type <= MB_16X16) return lists_used(mb, 0);
    int pair = 0;
    while (pair < 8 && (b_pairs[pair][0] != lists_used(mb, 0) || b_pairs[pair][1] != lists_used(mb, 3))) pair++;
    return B_FIRST_PAIR + 2 * pair + (mb->type == MB_8X16);
}

INLINE int code_b_type_number(Coder *coder, const Site *site, int number) {
    enum { SECOND = CTX_MB_TYPE_B + 3, THIRD, LATER, CODE_INTRA = 13, CODE_L1_L0_8X16, CODE_8X8, L1_L0_8X16 = 11 };
    if (!code_bin(coder, CTX_MB_TYPE_B + neighbours_after(site, MB_DIRECT), number != B_DIRECT_16X16)) return 0;
    if (!code_bin(coder, SECOND, number > 2)) return 1 + code_bin(coder, LATER, number == 2);
    const int wanted = number == B_INTRA      ? CODE_INTRA
                       : number == B_8X8      ? CODE_8X8
                       : number == L1_L0_8X16 ? CODE_L1_L0_8X16
                       : number < L1_L0_8X16  ? number - 3
                                              : (number + 4) / 2;
    int code = 0;
    for (int bit = 3; bit >= 0; bit--) code = code * 2 + code_bin(coder, bit == 3 ? THIRD : LATER, wanted >> bit & 1);
    if (code < 8) return code + 3;
    if (code < CODE_INTRA) return code * 2 + code_bin(coder, LATER, number & 1) - 4;
    return code == CODE_INTRA ? B_INTRA : code == CODE_8X8 ? B_8X8 : L1_L0_8X16;
}

INLINE int code_b_sub_type(Coder *coder, int uses) {
    enum { SECOND = CTX_SUB_MB_TYPE_B + 1, THIRD, LATER };
    if (!code_bin(coder, CTX_SUB_MB_TYPE_B, uses != USES_DIRECT)) return USES_DIRECT;
    if (!code_bin(coder, SECOND, uses == USES_BOTH)) return USES_L0 + code_bin(coder, LATER, uses == USES_L1);
    for (int i = 0; i < 3; i++)
        if (code_bin(coder, i ? LATER : THIRD, 0)) refuse(coder, DECODE_SMALL_PARTITION);
    return USES_BOTH;
}

static void code_b_type(Coder *coder, const Site *site, Macroblock *mb) {
    const int number = code_b_type_number(coder, site, READING ? 0 : b_type_number(mb));
    if (number == B_INTRA) {
        code_intra_type(coder, site, mb);
    } else if (number == B_8X8) {
        mb->type = MB_8X8;
        for (int i = 0; i < 4; i++) set_lists_used(mb, i, code_b_sub_type(coder, lists_used(mb, i)));
    } else if (number >= B_FIRST_PAIR) {
        mb->type = number & 1 ? MB_8X16 : MB_16X8;
        for (int i = 0; i < 2; i++) set_lists_used(mb, i, b_pairs[(number - B_FIRST_PAIR) / 2][i]);
    } else if (number != B_DIRECT_16X16) {
        mb->type = MB_16X16;
        set_lists_used(mb, 0, number);
    } else {
        mb->type = MB_DIRECT;
        mb->direct_quadrants = ALL_QUADRANTS;
    }
}
