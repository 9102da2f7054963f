#include "server/access.h"

#include <stdio.h>
#include <stdlib.h>
#include <sys/stat.h>

#define CREDENTIAL_NAME "linkadapt.key"

static bool load_key(const la_daemon_config *config, la_access *access, la_error *error) {
    struct stat status;
    if (config->key_file[0]) {
        access->key_is_exposed = stat(config->key_file, &status) == 0 && status.st_mode & S_IROTH;
        return la_secret_load(&access->secret, config->key_file, error);
    }
    const char *folder = getenv("CREDENTIALS_DIRECTORY");
    if (!folder) {
        return true;
    }
    char path[LA_PATH_SIZE];
    snprintf(path, sizeof path, "%s/" CREDENTIAL_NAME, folder);
    /* A unit cannot set an empty credential as its fallback, so one byte also means none. */
    bool given = stat(path, &status) == 0 && status.st_size > 1;
    return !given || la_secret_load(&access->secret, path, error);
}

bool la_access_allows(const la_access *access, const la_address *address, la_error *error) {
    char url[LA_URL_SIZE];
    return access->secret.present || access->insecure || la_address_is_local(address) ||
           la_refuse(error,
                     "other machines could reach %s: give a key with --key-file, or say --insecure",
                     la_address_format(address, url));
}

static bool add_url(la_access *access, const char *url, la_error *error) {
    la_addresses found;
    if (!la_address_resolve(url, &found, error)) {
        return false;
    }
    for (size_t i = 0; i < found.count; i++) {
        if (!la_access_allows(access, &found.items[i], error)) {
            return false;
        }
        access->addresses[access->count++] = found.items[i];
    }
    return true;
}

static bool add_metrics(la_access *access, const char *url, la_error *error) {
    la_addresses found;
    if (!la_address_resolve(url, &found, error)) {
        return false;
    }
    access->has_metrics = true;
    access->metrics = found.items[0];
    return la_access_allows(access, &access->metrics, error);
}

bool la_access_plan(const la_daemon_config *config, bool activated, la_access *access,
                    la_error *error) {
    *access = (la_access){.insecure = config->insecure};
    if (config->is_private) {
        return true;
    }
    if (!load_key(config, access, error)) {
        return false;
    }
    for (size_t i = 0; i < config->listen_count; i++) {
        if (!add_url(access, config->listen[i], error)) {
            return false;
        }
    }
    if (config->metrics[0] && !add_metrics(access, config->metrics, error)) {
        return false;
    }
    return config->listen_count || activated ||
           (add_url(access, "tcp://127.0.0.1", error) && add_url(access, "udp://127.0.0.1", error));
}
