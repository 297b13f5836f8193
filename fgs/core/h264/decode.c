/* slice_data() (clause 7.3.4). */
#include "h264/cabac_reader.h"
#include "h264/inter.h"
#include "h264/reconstruct.h"
#include "h264/syntax/header.h"
#include "h264/syntax/levels.h"

DecodeStatus fgs_decode_slice(const Slice *slice, const uint8_t *data, size_t size) {
    const int columns = slice->picture.mb_columns, rows = slice->picture.mb_rows;
    Site site = first_site(slice);
    Levels levels = {0};
    Coder coder;
    start_reading(&coder, slice, data, size);
    for (int y = 0; y < rows; y++) {
        for (int x = 0; x < columns; x++) {
            move_site(&site, x, y);
            prefetch_around(&site);
            Macroblock *mb = slice->macroblocks + site.index;
            clear_macroblock(mb, MB_SKIP, site.previous_qp);
            code_header(&coder, &site, mb);
            code_levels(&coder, &site, mb, &levels);
            remember_qp(&site, mb);
            const bool is_last = site.index == columns * rows - 1;
            if (code_terminal(&coder, is_last) != is_last || has_overrun(&coder)) refuse(&coder, DECODE_DAMAGED);
            if (coder.status != DECODE_OK) return coder.status;
            if (!is_intra(mb)) fgs_predict_inter(&site, &mb->motion, site.view);
            fgs_reconstruct_macroblock(&site, mb, &levels);
        }
    }
    fgs_deblock_picture(slice);
    return DECODE_OK;
}
