#include "common/phy/space_time.h"

/* From a design G and a new symbol s, makes [G, s I; -conj(s) I, G^H]. */
static void add_symbol(la_space_time_code *code) {
    size_t half = code->span;
    uint8_t symbol = (uint8_t)code->symbols;
    for (size_t row = 0; row < half; row++) {
        code->entry[row][half + row] = (la_code_entry){symbol, 1, false};
        code->entry[half + row][row] = (la_code_entry){symbol, -1, true};
        for (size_t column = 0; column < half; column++) {
            la_code_entry mirrored = code->entry[column][row];
            mirrored.conjugate = !mirrored.conjugate;
            code->entry[half + row][half + column] = mirrored;
        }
    }
    code->symbols++;
    code->span *= 2;
}

la_space_time_code la_space_time_design(size_t symbols) {
    la_space_time_code code = {.symbols = 1, .span = 1, .entry = {{{.sign = 1}}}};
    while (code.symbols < symbols) {
        add_symbol(&code);
    }
    code.amplitude = sqrt((double)code.span / (double)code.symbols);
    return code;
}
