#include "client/cli/progress.h"

#include "client/cli/terminal.h"
#include "common/base/numbers.h"
#include "common/wire/clock.h"

#include <stdio.h>
#include <string.h>
#include <unistd.h>

enum { BAR_WIDTH = 24, LINE_SIZE = 160 };

static const double FIRST_DRAW_S = 0.5;
static const double REDRAW_S = 0.1;
static const double LOG_INTERVAL_S = 30;

static double now_s(void) {
    return (double)la_monotonic_ns() * 1e-9;
}

la_progress la_progress_begin(double done) {
    bool terminal = la_terminal_is_capable(STDERR_FILENO);
    double now = now_s();
    return (la_progress){.terminal = terminal,
                         .began_s = now,
                         .next_draw_s = now + (terminal ? FIRST_DRAW_S : LOG_INTERVAL_S),
                         .done_at_start = done};
}

static void describe_time_left(double seconds, char *text, size_t size) {
    long whole = lround(ceil(fmin(seconds, 1e9)));
    if (whole >= 3600) {
        snprintf(text, size, ", %ld h %02ld min left", whole / 3600, whole / 60 % 60);
    } else if (whole >= 60) {
        snprintf(text, size, ", %ld min %02ld s left", whole / 60, whole % 60);
    } else {
        snprintf(text, size, ", %ld s left", whole);
    }
}

static void draw(const char *status, double fraction, bool with_bar) {
    size_t width = 0;
    size_t height = 0;
    la_terminal_size(STDERR_FILENO, &width, &height);
    char bar[BAR_WIDTH + sizeof "[] "] = "";
    if (with_bar && strlen(status) + sizeof bar < width) {
        snprintf(bar, sizeof bar, "[%*s] ", BAR_WIDTH, "");
        memset(bar + 1, '#', (size_t)(la_clamp(fraction, 0, 1) * BAR_WIDTH));
    }
    fprintf(stderr, "\r%s%.*s\033[K", bar, (int)width - 1, status);
}

void la_progress_show(la_progress *progress, double done, double total, const char *unit) {
    double now = now_s();
    if (now < progress->next_draw_s) {
        return;
    }
    progress->next_draw_s = now + (progress->terminal ? REDRAW_S : LOG_INTERVAL_S);
    char left[LINE_SIZE / 2] = "";
    char status[LINE_SIZE];
    double gained = done - progress->done_at_start;
    if (total > done && gained > 0) {
        describe_time_left((now - progress->began_s) * (total - done) / gained, left, sizeof left);
    }
    if (total > 0) {
        snprintf(status, sizeof status, "%.0f/%.0f %s%s", floor(done), total, unit, left);
    } else {
        snprintf(status, sizeof status, "%.0f %s", floor(done), unit);
    }
    if (progress->terminal) {
        draw(status, total > 0 ? done / total : 0, total > 0);
        progress->visible = true;
    } else {
        fprintf(stderr, "%s\n", status);
    }
}

void la_progress_clear(la_progress *progress) {
    if (progress->visible) {
        fputs("\r\033[K", stderr);
        progress->visible = false;
    }
}
