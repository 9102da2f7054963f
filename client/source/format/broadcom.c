#include "client/source/format/broadcom.h"

#include "client/source/wifi.h"

enum { RESCALED_TOP_BIT = 10 };

static const struct {
    const char *name;
    unsigned mantissa_bits; /* sign included; 0 for pairs of 16-bit integers */
    unsigned exponent_bits;
    unsigned words[2];
} CHIPS[] = {
    [LA_CHIP_4339] = {"4339", 0, 0, {0x0001, 0x0003}},
    [LA_CHIP_43455C0] = {"43455c0", 0, 0, {0x0065, 0xA6DC}},
    [LA_CHIP_4358] = {"4358", 9, 5, {0xDEAD, 0xDEAD}},
    [LA_CHIP_4366C0] = {"4366c0", 12, 6, {0x006A, 0xE834}},
};

typedef struct {
    int exponent;
    unsigned magnitude[2]; /* real, imaginary */
    bool negative[2];
} packed_value;

const char *la_chip_name(la_nexmon_chip chip) {
    return CHIPS[chip].name;
}

static packed_value unpack(la_nexmon_chip chip, const uint8_t *bytes) {
    unsigned width = CHIPS[chip].mantissa_bits;
    uint64_t word = la_unsigned_at(bytes, LA_BROADCOM_VALUE_SIZE, false);
    packed_value value = {.exponent = la_signed_bits(word, CHIPS[chip].exponent_bits)};
    for (unsigned part = 0; part < 2; part++) {
        uint64_t field = word >> (CHIPS[chip].exponent_bits + (part ? 0 : width));
        value.magnitude[part] = (unsigned)field & ((1U << (width - 1)) - 1);
        value.negative[part] = field >> (width - 1) & 1;
    }
    return value;
}

/* The power of two that puts the packet's highest bit at RESCALED_TOP_BIT. */
static int rescaling_shift(la_nexmon_chip chip, const uint8_t *bytes, size_t bins) {
    int top = -64;
    for (size_t bin = 0; bin < bins; bin++) {
        packed_value value = unpack(chip, bytes + bin * LA_BROADCOM_VALUE_SIZE);
        unsigned bits = value.magnitude[0] | value.magnitude[1];
        int highest = bits ? value.exponent + ilogb(bits) : top;
        top = highest > top ? highest : top;
    }
    return RESCALED_TOP_BIT - top;
}

void la_decode_broadcom(la_nexmon_chip chip, const uint8_t *bytes, size_t bins, bool rescale,
                        la_complex *values) {
    bool packed = CHIPS[chip].mantissa_bits;
    int shift = packed && rescale ? rescaling_shift(chip, bytes, bins) : 0;
    for (size_t bin = 0; bin < bins; bin++, bytes += LA_BROADCOM_VALUE_SIZE) {
        if (!packed) {
            values[bin] =
                la_complex_of(la_signed_field(bytes, 0, 16), la_signed_field(bytes, 16, 16));
            continue;
        }
        packed_value value = unpack(chip, bytes);
        double parts[2];
        for (size_t part = 0; part < 2; part++) {
            double size = ldexp(value.magnitude[part], value.exponent + shift);
            parts[part] = (value.negative[part] ? -1 : 1) * (rescale ? floor(size) : size);
        }
        values[bin] = la_complex_of(parts[0], parts[1]);
    }
}

/* Of the smoothest stretch, since a frame may fill only a part of the band. */
static double smoothness_as(la_nexmon_chip chip, const uint8_t *bytes, size_t bins) {
    enum { STRETCH = 64 };
    la_complex values[LA_BROADCOM_BINS];
    la_decode_broadcom(chip, bytes, bins, false, values);
    double best = 0;
    for (size_t first = 0; first < bins; first += STRETCH) {
        best = fmax(best, la_smoothness(values + first, STRETCH, 1));
    }
    return best;
}

bool la_identify_chip(unsigned word, const uint8_t *bytes, size_t bins, la_nexmon_chip *chip,
                      la_error *error) {
    la_nexmon_chip likeliest = LA_CHIP_43455C0;
    *chip = LA_CHIP_AUTO;
    for (la_nexmon_chip other = LA_CHIP_4339; other <= LA_CHIP_4366C0; other++) {
        *chip = word == CHIPS[other].words[0] || word == CHIPS[other].words[1] ? other : *chip;
        if (smoothness_as(other, bytes, bins) > smoothness_as(likeliest, bytes, bins)) {
            likeliest = other;
        }
    }
    double best = smoothness_as(likeliest, bytes, bins);
    if (*chip != LA_CHIP_AUTO && (best < 0.7 || smoothness_as(*chip, bytes, bins) > best - 0.15)) {
        return true;
    }
    return la_refuse(error,
                     "has chip word 0x%04x, which %s; set csi.chip to 4339, 43455c0, 4358 or "
                     "4366c0 (the values look most like %s)",
                     word, *chip == LA_CHIP_AUTO ? "is unknown" : "does not fit its values",
                     CHIPS[likeliest].name);
}
