/* Looking up skin colours, two rows of chroma at a time. */

static int count_skin(View macroblock, const SkinTable *table) {
    const ptrdiff_t stride = macroblock.stride;
    Ints count = {0};
    for (int y = 0; y < MB_SIZE; y += 4) {
        const View row = view_at(macroblock, 0, y);
        Words cells = ((Words)load_bytes_16x2(row.plane[0], 2 * stride) & 255) >> (8 - table->bits[0]);
        UNROLLED
        for (int plane = 1; plane < 3; plane++) {
            const Words colours = (Words)load_8x2(row.plane[plane], row.plane[plane] + stride / 2);
            cells = cells << table->bits[plane] | colours >> (8 - table->bits[plane]);
        }
        count += table_bits(table->cells, (Ints)cells & 0xFFFF) + table_bits(table->cells, (Ints)cells >> 16 & 0xFFFF);
    }
    return total(count);
}
