/* Nexmon CSI (Gringoli, Schulz, Link and Hollick 2019) in pcap or pcapng: one UDP packet for each
 * core and stream of a Wi-Fi frame. */
#include "client/source/format/broadcom.h"
#include "client/source/wifi.h"

#include <pcap/pcap.h>
#include <string.h>

enum { NEXMON_PORT = 5500, NEXMON_MAGIC = 0x1111, VALUES = 18, IP_HEADER = 20, UDP_HEADER = 8 };

typedef struct {
    uint64_t sender;
    unsigned sequence;
    unsigned channel;
    unsigned core;
    unsigned stream;
    size_t bins;
    int64_t clock_ns;
    la_complex values[LA_BROADCOM_BINS];
} packet;

typedef struct {
    pcap_t *pcap;
    la_nexmon_chip chip;
    bool ended;
    bool holding; /* `held` is the first packet of the next frame */
    packet held;
    packet first;
    uint64_t present; /* a bit for each (core, stream) of the frame being gathered */
    la_complex parts[LA_MAX_ANTENNAS][LA_MAX_ANTENNAS][LA_BROADCOM_BINS];
} nexmon_state;

static bool recognise(la_glimpse glimpse) {
    static const uint32_t magics[] = {0xA1B2C3D4, 0xA1B23C4D, 0x0A0D0D0A};
    for (size_t i = 0; glimpse.size >= 4 && i < LA_COUNT_OF(magics); i++) {
        if (la_unsigned_at(glimpse.bytes, 4, true) == magics[i] ||
            la_unsigned_at(glimpse.bytes, 4, false) == magics[i]) {
            /* Blank lines of text can spell pcapng's first word, but not its third. */
            return i < 2 ||
                   (glimpse.size >= 12 && (glimpse.bytes[8] == 0x1A || glimpse.bytes[8] == 0x4D) &&
                    memchr(glimpse.bytes, 0, 8));
        }
    }
    return false;
}

static ssize_t feed_libpcap(void *input, char *into, size_t room) {
    const uint8_t *bytes;
    size_t size = la_min(la_input_peek(input, 1, &bytes), room);
    memcpy(into, bytes, size);
    la_input_skip(input, size);
    return (ssize_t)size;
}

static void close_pcap(la_reading *reading) {
    nexmon_state *nexmon = reading->state;
    if (nexmon->pcap) {
        pcap_close(nexmon->pcap);
    }
    nexmon->pcap = NULL;
}

static bool start(la_reading *reading, la_error *error) {
    nexmon_state *nexmon = reading->state;
    close_pcap(reading);
    nexmon->chip = reading->settings.config.csi.chip;
    nexmon->ended = nexmon->holding = false;
    FILE *stream = fopencookie(&reading->input, "r", (cookie_io_functions_t){.read = feed_libpcap});
    if (!stream) {
        return la_fail(error, "out of memory");
    }
    char cause[PCAP_ERRBUF_SIZE];
    nexmon->pcap =
        pcap_fopen_offline_with_tstamp_precision(stream, PCAP_TSTAMP_PRECISION_NANO, cause);
    if (!nexmon->pcap) {
        fclose(stream);
        return la_refuse(error, "is not a readable pcap file: %s", cause);
    }
    return true;
}

/* Where the IPv4 header starts; `tcpdump -i any` writes the two cooked forms. */
static size_t link_header_size(int link_type) {
    switch (link_type) {
    case DLT_EN10MB:
        return 14;
    case DLT_LINUX_SLL:
        return 16;
    case DLT_LINUX_SLL2:
        return 20;
    default:
        return 0;
    }
}

/* The UDP payload and its claimed size, or NULL if this is not a CSI packet. Some firmware adds
 * bytes past the UDP length. */
static const uint8_t *payload_of(const uint8_t *bytes, size_t captured, size_t ip, size_t *size) {
    if (captured < ip + IP_HEADER || bytes[ip] >> 4 != 4 || bytes[ip + 9] != 17) {
        return NULL;
    }
    size_t udp = ip + 4 * (bytes[ip] & 0xFU);
    if (captured < udp + UDP_HEADER + VALUES ||
        la_unsigned_at(bytes + udp + 2, 2, true) != NEXMON_PORT ||
        la_unsigned_at(bytes + udp + UDP_HEADER, 2, false) != NEXMON_MAGIC) {
        return NULL;
    }
    *size = la_max(la_unsigned_at(bytes + udp + 4, 2, true), UDP_HEADER + VALUES) - UDP_HEADER;
    return bytes + udp + UDP_HEADER;
}

static bool parse_packet(la_reading *reading, const struct pcap_pkthdr *header,
                         const uint8_t *payload, size_t bins, la_error *error) {
    nexmon_state *nexmon = reading->state;
    packet *held = &nexmon->held;
    if (nexmon->chip == LA_CHIP_AUTO) {
        unsigned word = (unsigned)la_unsigned_at(payload + 16, 2, false);
        if (!la_identify_chip(word, payload + VALUES, bins, &nexmon->chip, error)) {
            return false;
        }
        la_note(&reading->tally, "chip %s (csi.chip)", la_chip_name(nexmon->chip));
    }
    /* Firmware versions differ in which of the two bytes they fill. */
    unsigned place = payload[12] | payload[13];
    held->sender = la_address_at(payload + 4);
    held->sequence = (unsigned)la_unsigned_at(payload + 10, 2, false);
    held->channel = (unsigned)la_unsigned_at(payload + 14, 2, false);
    held->core = place & 7;
    held->stream = place >> 3 & 7;
    held->bins = bins;
    held->clock_ns =
        (uint32_t)header->ts.tv_sec * INT64_C(1000000000) + (uint32_t)header->ts.tv_usec;
    la_decode_broadcom(nexmon->chip, payload + VALUES, bins, reading->settings.config.csi.rescale,
                       held->values);
    return true;
}

/* libpcap cannot find its way back after damage, so that ends the capture as a cut does. */
static la_read end_of_packets(la_reading *reading, int result) {
    nexmon_state *nexmon = reading->state;
    nexmon->ended = true;
    if (result == PCAP_ERROR) {
        bool cut = feof(pcap_file(nexmon->pcap));
        la_omit(&reading->tally, cut ? LA_CUT_RECORDS : "damaged packets, with all that follows",
                1);
    }
    return LA_READ_END;
}

static la_read hold_next_packet(la_reading *reading, la_error *error) {
    nexmon_state *nexmon = reading->state;
    while (!nexmon->holding && !nexmon->ended) {
        struct pcap_pkthdr *header;
        const uint8_t *bytes;
        int result = pcap_next_ex(nexmon->pcap, &header, &bytes);
        if (result != 1) {
            return end_of_packets(reading, result);
        }
        size_t size = VALUES;
        const uint8_t *payload =
            payload_of(bytes, header->caplen, link_header_size(pcap_datalink(nexmon->pcap)), &size);
        size_t bins = (size - VALUES) / LA_BROADCOM_VALUE_SIZE;
        if (!payload || !la_is_wifi_size(bins) ||
            (size_t)(payload - bytes) + size > header->caplen) {
            la_omit(&reading->tally, payload ? "short or odd CSI packets" : LA_OTHER_RECORDS, 1);
        } else if (parse_packet(reading, header, payload, bins, error)) {
            nexmon->holding = true;
        } else {
            return LA_READ_ERROR;
        }
    }
    return nexmon->holding ? LA_READ_FRAME : LA_READ_END;
}

static bool join_frame(nexmon_state *nexmon) {
    const packet *held = &nexmon->held;
    const packet *first = &nexmon->first;
    uint64_t bit = UINT64_C(1) << (held->core * LA_MAX_ANTENNAS + held->stream);
    if (!nexmon->present) {
        nexmon->first = *held;
    }
    if (nexmon->present & bit || held->sender != first->sender ||
        held->sequence != first->sequence || held->channel != first->channel ||
        held->bins != first->bins) {
        return false;
    }
    memcpy(nexmon->parts[held->core][held->stream], held->values, sizeof held->values);
    nexmon->present |= bit;
    nexmon->holding = false;
    return true;
}

/* False unless every core has every stream. */
static bool find_kind(const nexmon_state *nexmon, la_frame_kind *kind) {
    *kind = (la_frame_kind){.bins = nexmon->first.bins,
                            .sender = nexmon->first.sender,
                            .channel = nexmon->first.channel};
    for (unsigned core = 0; core < LA_MAX_ANTENNAS; core++) {
        unsigned streams = nexmon->present >> core * LA_MAX_ANTENNAS & 0xFF;
        kind->antennas |= (unsigned)(streams != 0) << core;
        kind->streams |= streams;
    }
    kind->rx = (size_t)__builtin_popcount(kind->antennas);
    kind->tx = (size_t)__builtin_popcount(kind->streams);
    return (size_t)__builtin_popcountll(nexmon->present) == kind->rx * kind->tx;
}

/* A live frame does not wait for the next one to show that it is over. */
static bool is_awaited(const la_reading *reading) {
    la_frame_kind kind;
    return reading->wanted && find_kind(reading->state, &kind) &&
           kind.antennas == reading->wanted->antennas && kind.streams == reading->wanted->streams;
}

static void take_frame(la_reading *reading) {
    const nexmon_state *nexmon = reading->state;
    la_complex *value = reading->values;
    for (size_t bin = 0; bin < nexmon->first.bins; bin++) {
        for (uint64_t left = nexmon->present; left; left &= left - 1) {
            int place = __builtin_ctzll(left);
            *value++ = nexmon->parts[place / LA_MAX_ANTENNAS][place % LA_MAX_ANTENNAS][bin];
        }
    }
    reading->record.timed = true;
    reading->record.clock_ns = nexmon->first.clock_ns;
    la_number_wifi_bins(reading);
}

static la_read next(la_reading *reading, la_error *error) {
    nexmon_state *nexmon = reading->state;
    for (;;) {
        nexmon->present = 0;
        la_read result = hold_next_packet(reading, error);
        while (result == LA_READ_FRAME && join_frame(nexmon) && !is_awaited(reading)) {
            result = hold_next_packet(reading, error);
        }
        if (result == LA_READ_ERROR || !nexmon->present) {
            return result;
        }
        if (find_kind(nexmon, &reading->record.kind)) {
            take_frame(reading);
            return LA_READ_FRAME;
        }
        la_omit(&reading->tally, LA_INCOMPLETE_FRAMES, 1);
    }
}

const la_format la_format_nexmon = {.name = "nexmon",
                                    .title = "Nexmon capture",
                                    .recognise = recognise,
                                    .state_size = sizeof(nexmon_state),
                                    .start = start,
                                    .next = next,
                                    .close = close_pcap};
