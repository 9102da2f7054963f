#include "client/cli/terminal.h"

#include <poll.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/ioctl.h>
#include <termios.h>
#include <unistd.h>

static struct termios saved_modes;
static bool reads_keys;
static volatile sig_atomic_t pending_signal;

bool la_terminal_is_capable(int descriptor) {
    const char *kind = getenv("TERM");
    return isatty(descriptor) && !(kind && !strcmp(kind, "dumb"));
}

void la_terminal_size(int descriptor, size_t *width, size_t *height) {
    struct winsize window = {0};
    bool known = !ioctl(descriptor, TIOCGWINSZ, &window) && window.ws_col && window.ws_row;
    *width = known ? window.ws_col : 80;
    *height = known ? window.ws_row : 24;
}

bool la_terminal_has_unicode(void) {
    static const char *const VARIABLES[] = {"LC_ALL", "LC_CTYPE", "LANG", NULL};
    for (const char *const *name = VARIABLES; *name; name++) {
        const char *locale = getenv(*name);
        if (locale && *locale) {
            return strcasestr(locale, "utf-8") || strcasestr(locale, "utf8");
        }
    }
    return false;
}

static void note_signal(int number) {
    pending_signal = number;
}

static void route_signals(void (*handler)(int)) {
    static const int SIGNALS[] = {SIGINT, SIGTERM, SIGHUP, SIGQUIT, SIGTSTP, 0};
    for (const int *number = SIGNALS; *number; number++) {
        sigaction(*number, &(struct sigaction){.sa_handler = handler, .sa_flags = SA_RESTART},
                  NULL);
    }
}

void la_screen_enter(void) {
    route_signals(note_signal);
    reads_keys = tcgetpgrp(STDIN_FILENO) == getpgrp() && !tcgetattr(STDIN_FILENO, &saved_modes);
    if (reads_keys) {
        struct termios modes = saved_modes;
        modes.c_lflag &= ~(tcflag_t)(ICANON | ECHO);
        tcsetattr(STDIN_FILENO, TCSANOW, &modes);
    }
    fputs("\033[?1049h\033[?25l", stdout); /* the other screen, without a cursor */
}

void la_screen_leave(void) {
    fputs("\033[?25h\033[?1049l", stdout);
    fflush(stdout);
    if (reads_keys) {
        tcsetattr(STDIN_FILENO, TCSAFLUSH, &saved_modes);
    }
    route_signals(SIG_DFL);
}

int la_screen_key(void) {
    if (pending_signal == SIGTSTP) {
        pending_signal = 0;
        la_screen_leave();
        raise(SIGTSTP);
        la_screen_enter();
        return LA_SCREEN_REDRAW;
    }
    if (pending_signal) {
        return 'q';
    }
    unsigned char key = 0;
    struct pollfd input = {.fd = STDIN_FILENO, .events = POLLIN};
    return reads_keys && poll(&input, 1, 0) > 0 && read(STDIN_FILENO, &key, 1) == 1 ? key : 0;
}
