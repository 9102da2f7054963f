#include "client/cli/print_json.h"

#include <stdio.h>

bool la_print_json(cJSON *json, bool indented, la_error *error) {
    char *text = indented ? cJSON_Print(json) : cJSON_PrintUnformatted(json);
    cJSON_Delete(json);
    if (!text) {
        return la_fail(error, "out of memory");
    }
    puts(text);
    cJSON_free(text);
    return true;
}
