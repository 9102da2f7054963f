#include "client/lab/plot/figure.h"

#include "common/base/numbers.h"

#include <string.h>

/* Sizes are in points of a 12 point font. */
enum {
    PANEL_WIDTH = 540,
    AREA_HEIGHT = 290,
    LEFT_MARGIN = 88,
    RIGHT_MARGIN = 22,
    COLOUR_BAR_MARGIN = 116,
    TOP_MARGIN = 32,
    AXIS_HEIGHT = 54,
    LINE_HEIGHT = 19,
    TITLE_HEIGHT = 26,
    LETTER_WIDTH = 8,
    KEY_SAMPLE_WIDTH = 64,
    MOST_DRAWN_CELLS = 1024
};

/* Paul Tol's colours, ordered so that neighbours differ in lightness. Dashes and symbols tell
 * series apart without any colour. */
static const char *const COLOURS[] = {"#004488", "#cc9922", "#bb5566", "#000000",
                                      "#44aa99", "#882255", "#6699cc", "#117733"};
static const char *const DASHES[] = {"solid", "(8,4)", "(2,4)", "(10,4,2,4)", "(14,6)"};
static const char *const REFERENCE_DASHES[] = {"(12,6)", "(2,5)", "(12,5,2,5)", "solid"};
static const int SYMBOLS[] = {7, 5, 9, 13, 11, 4, 6, 8, 12, 2, 1};

static const char ZERO_WIDTH_SPACE[] = "\xe2\x80\x8b";

static const char PREAMBLE[] =
    "set border linewidth 1 linecolor rgb '#333333'\n"
    "set errorbars 0.6 dashtype solid\nset pointintervalbox 0.001\n"
    "if (format eq 'svg') set xtics offset 0,0.3; set xlabel offset 0,0.7\n"
    "# Viridis, whose lightness rises evenly.\n"
    "set palette defined (0 '#440154', 1 '#472d7b', 2 '#3b528b', 3 '#2c728e', 4 '#21918c', \\\n"
    "    5 '#28ae80', 6 '#5ec962', 7 '#addc30', 8 '#fde725')\n"
    "shown(y) = y > floor_y ? y : NaN\n";

typedef struct {
    FILE *out;
    double width;
    double height;
    size_t block;
    const char *separator; /* before the next item of a plot command */
} script;

/* Octal escapes keep quotes, backticks and macros from gnuplot's parser. A tick's name is also a
 * format, in which '%' is doubled. */
static void print_escaped(FILE *out, const char *text, bool is_format) {
    for (; text && *text; text++) {
        unsigned char c = (unsigned char)*text;
        if (strchr("\"'`\\@#;${}", c) || c < ' ') {
            /* gnuplot reads up to four digits after a backslash and a zero. */
            fprintf(out, c < 0100 ? "\\%04o" : "\\%03o", c);
        } else {
            fprintf(out, is_format && c == '%' ? "%%%c" : "%c", c);
        }
        /* gnuplot would pass these two into an SVG as markup. */
        if (!strncmp(text, "&#", 2) || !strncmp(text, "]]>", 3)) {
            fputs(ZERO_WIDTH_SPACE, out);
        }
    }
}

static void print_text(FILE *out, const char *before, const char *text, const char *after) {
    fprintf(out, "%s\"", before);
    print_escaped(out, text, false);
    fprintf(out, "\"%s", after);
}

static void print_ticks(FILE *out, const char *name, const la_axis *axis) {
    fprintf(out, "unset m%stics; set %stics noenhanced format '%%g' (", name, name);
    for (size_t i = 0; i < axis->tick_count; i++) {
        fputs(i ? ", " : "", out);
        if (axis->tick_names) {
            fputc('"', out);
            print_escaped(out, axis->tick_names[i], true);
            fputs("\" ", out);
        }
        fprintf(out, "%.9g", axis->tick_places[i]);
    }
    fputs(")\n", out);
}

/* Powers of ten alone would leave a short log axis bare. */
static void print_short_log_ticks(FILE *out, const char *name, la_range range) {
    fprintf(out, "set %stics format '%%g' (", name);
    int first = (int)floor(log10(fmin(range.low, range.high)));
    for (int decade = first; decade < first + 4; decade++) {
        double unit = pow(10, decade);
        fprintf(out, "%s%g, %g, %g", decade > first ? ", " : "", unit, 2 * unit, 5 * unit);
    }
    fputs(")\n", out);
}

static void print_axis(FILE *out, const char *name, const la_axis *axis, la_range range) {
    fprintf(out, "unset logscale %s; set %srange [%.9g:%.9g]; set %slabel ", name, name, range.low,
            range.high, name);
    print_text(out, "", axis->label, " noenhanced\n");
    fprintf(out, "set %stics autofreq out nomirror scale 0.6,0.3 enhanced format '%%g'\n", name);
    fprintf(out, "set m%stics default\n", name);
    if (axis->log) {
        fprintf(out, "set logscale %s\n", name);
    }
    if (axis->tick_count) {
        print_ticks(out, name, axis);
    } else if (axis->log && fabs(log10(range.high / range.low)) < 1.99) {
        print_short_log_ticks(out, name, range);
    } else if (axis->log) {
        fprintf(out, "set format %s '10^{%%T}'\n", name);
    }
}

static bool any(const bool *marked, size_t count) {
    return marked && memchr(marked, true, count);
}

static bool has_marks(const la_pane *pane) {
    bool found = any(pane->map.marked, pane->map.rows * pane->map.columns);
    for (const la_curve *curve = pane->curves; curve; curve = curve->next) {
        found |= any(curve->series.marked, curve->series.count);
    }
    return found;
}

static size_t legend_rows(const la_pane *pane) {
    const char *mark_label = has_marks(pane) ? pane->panel.mark_label : NULL;
    size_t entries = mark_label != NULL;
    size_t longest = mark_label ? strlen(mark_label) : 0;
    for (const la_curve *curve = pane->curves; curve; curve = curve->next) {
        if (curve->series.label) {
            entries++;
            longest = la_max(longest, strlen(curve->series.label));
        }
    }
    size_t columns = la_max(1, PANEL_WIDTH / (longest * LETTER_WIDTH + KEY_SAMPLE_WIDTH));
    return (entries + columns - 1) / columns;
}

static double row_height(const la_pane *first, size_t columns) {
    size_t rows = 0;
    for (const la_pane *pane = first; pane && columns--; pane = pane->next) {
        rows = la_max(rows, legend_rows(pane));
    }
    return TOP_MARGIN + AREA_HEIGHT + AXIS_HEIGHT + (double)rows * LINE_HEIGHT + 6;
}

static void begin_item(script *s) {
    fputs(s->separator, s->out);
    s->separator = ", \\\n    ";
}

static void begin_data_item(script *s, size_t block) {
    begin_item(s);
    fprintf(s->out, "data index %zu using ", block);
}

static void print_look(FILE *out, const la_series *series) {
    size_t look = series->look - 1;
    if (series->style == LA_REFERENCE_LINE) {
        fprintf(out, " lc rgb '#555555' lw 1.3 dt %s",
                REFERENCE_DASHES[look % LA_COUNT_OF(REFERENCE_DASHES)]);
    } else {
        fprintf(out, " lc rgb '%s' lw 1.8 dt %s", COLOURS[look % LA_COUNT_OF(COLOURS)],
                DASHES[look % LA_COUNT_OF(DASHES)]);
    }
    if (series->style == LA_LINE_AND_POINTS || series->style == LA_POINTS) {
        fprintf(out, " pt %d ps 0.8", SYMBOLS[look % LA_COUNT_OF(SYMBOLS)]);
    }
}

static void print_curve(script *s, const la_curve *curve, la_range y) {
    static const char *const STYLES[] = {"linespoints", "lines", "points", "histeps", "lines"};
    const la_series *series = &curve->series;
    if (series->low) {
        begin_data_item(s, s->block);
        fprintf(s->out, "1:4:($3 > floor_y ? $3 : %.9g):4 with yerrorbars lc rgb '%s' ps 0 notitle",
                y.low, COLOURS[(series->look - 1) % LA_COUNT_OF(COLOURS)]);
    }
    if (curve->is_level) {
        begin_item(s);
        fprintf(s->out, isfinite(series->y[0]) ? "shown(%.9e)" : "NaN", series->y[0]);
    } else {
        begin_data_item(s, s->block++);
        fputs("1:(shown($2))", s->out);
    }
    fprintf(s->out, " with %s", STYLES[series->style]);
    print_look(s->out, series);
    print_text(s->out, " title ", series->label, " noenhanced");
}

static void print_curves(script *s, const la_pane *pane, la_range y) {
    static const char RING[] = "with points pt 6 ps 2.2 lw 1.8 lc rgb '#cc0000'";
    size_t block = s->block;
    fprintf(s->out, "floor_y = %s\nset grid xtics ytics back lt 1 lw 0.6 lc rgb '#dddddd'\n",
            pane->panel.y.log ? "0" : "-1e300");
    for (const la_curve *curve = pane->curves; curve; curve = curve->next) {
        print_curve(s, curve, y);
    }
    for (const la_curve *curve = pane->curves; curve; curve = curve->next) {
        if (any(curve->series.marked, curve->series.count)) {
            begin_data_item(s, block);
            fprintf(s->out, "1:($5 > 0 ? shown($2) : NaN) %s notitle", RING);
        }
        block += !curve->is_level;
    }
    begin_item(s);
    fprintf(s->out, "NaN %s", RING);
    print_text(s->out, " title ", has_marks(pane) ? pane->panel.mark_label : NULL, " noenhanced");
}

static void print_cell_values(script *s, const la_heat_map *map, la_range colour) {
    double middle =
        map->colour.log ? sqrt(colour.low * colour.high) : (colour.low + colour.high) / 2;
    for (int light = 0; light < 2; light++) {
        begin_data_item(s, s->block);
        fprintf(s->out,
                "1:($3 %s %.9g ? $2 : NaN):(sprintf('%s', $3)) with labels noenhanced "
                "font ',10' tc rgb '%s' notitle",
                light ? "<" : ">=", middle, map->colour.log ? "%.1e" : "%.3g",
                light ? "white" : "black");
    }
}

static void print_heat_map(script *s, const la_pane *pane) {
    const la_heat_map *map = &pane->map;
    la_range colour = la_pane_colour_range(pane);
    print_axis(s->out, "cb", &map->colour, colour);
    fprintf(s->out, "floor_y = %s\nunset grid\n", map->colour.log ? "0" : "-1e300");
    begin_data_item(s, s->block);
    if (map->rows * map->columns > MOST_DRAWN_CELLS && map->rows > 1 && map->columns > 1) {
        fputs("1:2:(shown($3)) with image notitle", s->out);
    } else {
        fprintf(s->out,
                "1:($3 > floor_y ? $2 : NaN):(%.9g):(%.9g):3 with boxxyerror "
                "lc palette fs solid 1 notitle",
                map->x_step / 2, map->y_step / 2);
    }
    for (int pass = 0; has_marks(pane) && pass < 2; pass++) {
        begin_data_item(s, s->block);
        fprintf(s->out, "1:($4 > 0 ? $2 : NaN):(%.9g):(%.9g) with boxxyerror fs empty %s",
                map->x_step * 0.44, map->y_step * 0.42,
                pass ? "lw 2 lc rgb '#cc0000'" : "lw 4.5 lc rgb 'white'");
        print_text(s->out, " title ", pass ? pane->panel.mark_label : NULL, " noenhanced");
    }
    if (map->show_values) {
        print_cell_values(s, map, colour);
    }
    s->block++;
}

/* `left` and `top` are the panel's corner, from the top left of the figure. */
static void print_pane(script *s, const la_pane *pane, double left, double top) {
    double right = left + PANEL_WIDTH - (pane->map.values ? COLOUR_BAR_MARGIN : RIGHT_MARGIN);
    double bottom = 1 - (top + TOP_MARGIN + AREA_HEIGHT) / s->height;
    fprintf(s->out, "\nset lmargin at screen %.4f; set rmargin at screen %.4f\n",
            (left + LEFT_MARGIN) / s->width, right / s->width);
    fprintf(s->out, "set tmargin at screen %.4f; set bmargin at screen %.4f\n",
            bottom + AREA_HEIGHT / s->height, bottom);
    fprintf(s->out,
            "set key at screen %.4f, %.4f center top vertical maxrows %zu Left reverse samplen 3 "
            "noenhanced\n",
            (left + PANEL_WIDTH * 0.52) / s->width, bottom - AXIS_HEIGHT / s->height,
            la_max(legend_rows(pane), 1));
    print_text(s->out, "set title ", pane->panel.title, " noenhanced offset 0,-0.5\n");
    la_range y = la_pane_y_range(pane);
    print_axis(s->out, "x", &pane->panel.x, la_pane_x_range(pane));
    print_axis(s->out, "y", &pane->panel.y, y);
    s->separator = "plot ";
    if (pane->map.values) {
        print_heat_map(s, pane);
    } else {
        print_curves(s, pane, y);
    }
    fputc('\n', s->out);
}

static void print_terminals(const script *s, const char *name, const char *format) {
    fprintf(s->out,
            "# Run gnuplot on this file in its own folder to draw the figure again.\n"
            "# For another format: gnuplot -e \"format='pdf'\" FILE, with svg, pdf or png.\n"
            "if (!exists('format')) format = '%s'\n"
            "set encoding utf8\n",
            format);
    fprintf(s->out,
            "if (format eq 'svg') set terminal svg size %.0f,%.0f dynamic font 'sans-serif,12' "
            "background 'white'\n"
            "if (format eq 'pdf') set terminal pdfcairo size %.3fin,%.3fin font 'sans,12' "
            "fontscale 0.5 linewidth 1.3 pointscale 0.66\n"
            "if (format eq 'png') set terminal pngcairo size %.0f,%.0f font 'sans,12' "
            "fontscale 1.5 linewidth 2 pointscale 2\n",
            s->width, s->height, s->width / 108, s->height / 108, 2 * s->width, 2 * s->height);
    /* Without "./", a name that starts with '<' or '|' would be run as a command. */
    print_text(s->out, "stem = './' . ", name, "\n");
    fputs("data = stem . '.dat'\n"
          "picture = stem[strlen(stem) - 3:] eq '.' . format ? stem : stem . '.' . format\n"
          "if (!exists('to_stdout')) set output picture\n",
          s->out);
}

void la_plot_print_script(const la_plot *plot, const char *name, const char *format, FILE *out) {
    script s = {.out = out, .height = plot->title ? TITLE_HEIGHT : 0};
    double top = s.height;
    size_t count = 0;
    for (const la_pane *pane = plot->panes; pane; pane = pane->next) {
        s.height += count++ % plot->columns ? 0 : row_height(pane, plot->columns);
    }
    s.width = (double)la_min(count, plot->columns) * PANEL_WIDTH;
    print_terminals(&s, name, format);
    fprintf(out, "%sset multiplot\nset label 1 at screen 0.5, %.4f center ", PREAMBLE,
            1 - 0.7 * TITLE_HEIGHT / s.height);
    print_text(out, "", plot->title, " font ',14' noenhanced\n");
    for (const la_pane *pane = plot->panes; pane;) {
        double height = row_height(pane, plot->columns);
        for (size_t column = 0; pane && column < plot->columns; column++, pane = pane->next) {
            print_pane(&s, pane, (double)column * PANEL_WIDTH, top);
            fputs(pane == plot->panes ? "unset label 1\n" : "", out);
        }
        top += height;
    }
    fputs("unset multiplot\n", out);
}
