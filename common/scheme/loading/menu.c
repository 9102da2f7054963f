#include "common/scheme/loading/menu.h"

static void add_option(la_menu *menu, la_pool *pool, la_code code, size_t beams) {
    bool multiplexed = code == LA_CODE_ZERO_FORCING;
    la_option option = {
        .code = code,
        .rate = (float)la_code_rate(code),
        .beams = beams,
        .streams = multiplexed ? beams : 1,
        .first_ladder = menu->ladder_count,
        .share = multiplexed ? NULL : la_pool_take(pool, beams * menu->stride, sizeof(float)),
    };
    menu->options[menu->option_count++] = option;
    menu->ladder_count += option.streams;
}

la_menu la_menu_take(la_pool *pool, size_t subcarriers, size_t beams, size_t streams) {
    la_menu menu = {
        .subcarriers = subcarriers, .stride = la_padded(subcarriers), .max_bits = LA_MAX_QAM_BITS};
    add_option(&menu, pool, LA_CODE_FULL_RATE, la_min(beams, 2));
    if (beams > 2) {
        add_option(&menu, pool, LA_CODE_THREE_QUARTERS, la_min(beams, 4));
    }
    if (beams > 4) {
        add_option(&menu, pool, LA_CODE_HALF_RATE, beams);
    }
    for (size_t count = 2; count <= streams; count++) {
        add_option(&menu, pool, LA_CODE_ZERO_FORCING, count);
    }
    menu.power =
        la_pool_take(pool, menu.ladder_count * LA_MAX_QAM_BITS * menu.stride, sizeof(float));
    menu.offered = la_pool_take(pool, menu.stride, sizeof *menu.offered);
    return menu;
}
