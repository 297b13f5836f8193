/* Looking up skin colours. */
#include "dsp/dsp.h"

static int count_skin(View macroblock, const SkinTable *table) {
    int count = 0;
    for (int y = 0; y < 8; y++) {
        for (int x = 0; x < 8; x++) {
            const View here = view_at(macroblock, 2 * x, 2 * y);
            int cell = 0;
            for (int plane = 0; plane < 3; plane++)
                cell = cell << table->bits[plane] | *here.plane[plane] >> (8 - table->bits[plane]);
            count += table->cells[cell / 32] >> cell % 32 & 1;
        }
    }
    return count;
}

void fgs_dsp_plain_skin(Dsp *dsp) { dsp->count_skin = count_skin; }
