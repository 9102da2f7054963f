#include "common/base/json.h"

#include "common/base/text.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

static bool refuse_at(const char *text, const char *place, const char *name, const char *cause,
                      la_error *error) {
    size_t line = 1;
    size_t column = 1;
    for (const char *c = text; c < place; c++) {
        line += *c == '\n';
        column = *c == '\n' ? 1 : column + ((*c & 0xc0) != 0x80);
    }
    return la_refuse(error, "%s, line %zu, column %zu: %s", name, line, column, cause);
}

/* Finds what cJSON would let pass, or would not explain. Returns the cause and sets `place`. */
static const char *find_flaw(const char *text, size_t length, const char **place) {
    bool in_string = false;
    int depth = 0;
    for (const char *c = text; c < text + length; c++) {
        *place = c;
        if (!*c || (in_string && !strncmp(c, "\\u0000", 6))) {
            return "a NUL character is not text";
        }
        if (*c == '"') {
            in_string = !in_string;
        } else if (in_string && *c == '\\') {
            if (!c[1] || !strchr("\"\\/bfnrtu", c[1])) {
                return "a backslash in a JSON string must be doubled";
            }
            c++;
        } else if (!in_string) {
            depth += (*c == '[' || *c == '{') - (*c == ']' || *c == '}');
            if (depth > LA_MAX_JSON_DEPTH) {
                return "nested too deeply";
            }
            int next = *c == ',' ? (unsigned char)c[1 + strspn(c + 1, " \t\n")] : 0;
            if (next == ']' || next == '}') {
                return "JSON allows no comma after the last item";
            }
            if (*c == '/' || *c == '#') {
                return "JSON has no comments";
            }
        }
    }
    return NULL;
}

static int compare_keys(const void *a, const void *b) {
    return strcasecmp(*(const char *const *)a, *(const char *const *)b);
}

static bool check_keys(const cJSON *object, const char *name, la_error *error) {
    size_t count = 0;
    const char **keys = calloc((size_t)cJSON_GetArraySize(object) + 1, sizeof *keys);
    if (!keys) {
        return la_fail(error, "out of memory");
    }
    for (const cJSON *item = object->child; item; item = item->next) {
        keys[count++] = item->string;
    }
    qsort(keys, count, sizeof *keys, compare_keys);
    bool ok = true;
    for (size_t i = 1; ok && i < count; i++) {
        ok = !la_same_word(keys[i - 1], keys[i]) ||
             la_refuse(error, "%s: the key \"%.64s\" appears twice", name, keys[i]);
    }
    free(keys);
    return ok;
}

static bool check_tree(const cJSON *node, const char *name, la_error *error) {
    if (cJSON_IsNumber(node) && !isfinite(node->valuedouble)) {
        return la_refuse(error, "%s: a number is too large", name);
    }
    bool ok = !cJSON_IsObject(node) || check_keys(node, name, error);
    for (const cJSON *item = node->child; ok && item; item = item->next) {
        ok = check_tree(item, name, error);
    }
    return ok;
}

static cJSON *parse_text(const char *text, size_t length, const char *name, la_error *error) {
    if (strspn(text, " \t\n") == length) {
        la_refuse(error, "%s is empty", name);
        return NULL;
    }
    const char *flaw_place = text;
    const char *flaw = find_flaw(text, length, &flaw_place);
    const char *end = text;
    cJSON *root = cJSON_ParseWithOpts(text, &end, true);
    if (flaw && (root || flaw_place <= end + 1)) {
        refuse_at(text, flaw_place, name, flaw, error);
    } else if (!root) {
        refuse_at(text, end, name, *end ? "not valid JSON" : "the JSON ends too early", error);
    } else if (check_tree(root, name, error)) {
        return root;
    }
    cJSON_Delete(root);
    return NULL;
}

cJSON *la_json_parse(const void *bytes, size_t size, const char *name, la_error *error) {
    size_t length = 0;
    char *text = la_text_from_bytes(bytes, size, &length);
    if (!text) {
        la_fail(error, "out of memory");
        return NULL;
    }
    cJSON *root = parse_text(text, length, name, error);
    free(text);
    return root;
}

cJSON *la_json_exact(double value) {
    char text[LA_NUMBER_SIZE];
    return isfinite(value) ? cJSON_CreateRaw(la_format_real(value, text)) : cJSON_CreateNull();
}
