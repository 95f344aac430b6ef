#include "agent/config/credentials.h"

#include "agent/config/encoding.h"
#include "agent/config/files.h"

#include <string.h>

enum { MAX_ALPN_LENGTH = 255 };

static bool read_file(np_options *entry, const char *key, const char **path, struct text *content) {
    if (!options_path(entry, key, path)) {
        return false;
    }
    if (strstr(*path, "-----BEGIN")) {
        entry->complain(entry, key, "`%s` takes the path of a file, not its content", key);
        return false;
    }
    const char *fault = file_read(*path, content);
    if (fault) {
        entry->complain(entry, key, "cannot read `%s` %s: %s", key, *path, fault);
        return false;
    }
    options_mix(entry, text_string(content), content->length);
    return true;
}

/* The line end that an editor or `echo` leaves is not part of the password. */
static const char *password_in(const struct text *content, struct arena *arena) {
    struct text utf8 = {0};
    bool is_text = encoding_decode((const uint8_t *)text_string(content), content->length, &utf8);
    char *password = arena_strdup(arena, text_string(&utf8));
    text_free(&utf8);
    size_t length = strcspn(password, "\n");
    bool one_line = password[length + strspn(password + length, "\n")] == '\0';
    password[length] = '\0';
    return is_text && one_line && length > 0 && length <= UINT16_MAX ? password : NULL;
}

static void read_login(np_options *entry, struct arena *arena, struct broker_settings *broker) {
    options_line(entry, "username", &broker->username);
    entry->text(entry, "password", &broker->password);
    struct text content = {0};
    const char *path;
    if (entry->has(entry, "password") && entry->has(entry, "password_file")) {
        entry->complain(entry, "password_file", "give `password` or `password_file`, not both");
    } else if (read_file(entry, "password_file", &path, &content)) {
        broker->password = password_in(&content, arena);
        if (!broker->password) {
            entry->complain(entry, "password_file",
                            "`password_file` %s must hold the password alone, on one line", path);
        }
    }
    text_free(&content);
}

static bool holds(const struct text *content, const char *mark) {
    return memmem(text_string(content), content->length, mark, strlen(mark)) != NULL;
}

static void read_pem(np_options *entry, const char *key, const char *kind, const char **path,
                     struct text *content) {
    text_clear(content);
    if (read_file(entry, key, path, content) &&
        !(holds(content, "-----BEGIN ") && holds(content, kind))) {
        entry->complain(entry, key, "`%s` %s holds no %s in PEM form", key, *path, kind);
    }
}

static void read_tls(np_options *entry, struct broker_settings *broker) {
    struct text content = {0};
    read_pem(entry, "ca_file", "CERTIFICATE", &broker->ca_file, &content);
    read_pem(entry, "cert_file", "CERTIFICATE", &broker->cert_file, &content);
    if (entry->has(entry, "key_file") && !entry->has(entry, "cert_file")) {
        entry->complain(entry, "key_file", "`key_file` needs its `cert_file`");
    } else if (entry->has(entry, "key_file")) {
        read_pem(entry, "key_file", "PRIVATE KEY", &broker->key_file, &content);
    } else if (content.length > 0 && !holds(&content, "PRIVATE KEY")) {
        entry->complain(entry, "cert_file", "`cert_file` holds no key, so it needs its `key_file`");
    }
    if (holds(&content, "ENCRYPTED PRIVATE KEY") || holds(&content, "Proc-Type: 4,ENCRYPTED")) {
        entry->complain(entry, broker->key_file ? "key_file" : "cert_file",
                        "the private key has a passphrase; remove it with `openssl pkey`");
    }
    text_free(&content);
    if (options_line(entry, "alpn", &broker->alpn) && strlen(broker->alpn) > MAX_ALPN_LENGTH) {
        entry->complain(entry, "alpn", "`alpn` is longer than %d bytes", MAX_ALPN_LENGTH);
    }
}

/* A TLS key beside a plain URL is a fault, since the user believes the connection is encrypted. */
static void refuse_tls(np_options *entry) {
    static const char *const keys[] = {"ca_file", "cert_file", "key_file", "alpn"};
    for (size_t i = 0; i < NP_COUNT(keys); i++) {
        if (entry->has(entry, keys[i])) {
            entry->complain(entry, keys[i],
                            "`%s` is for TLS, but the `url` is not mqtts:// or wss://", keys[i]);
        }
    }
}

void credentials_read(np_options *entry, enum transport transport, struct arena *arena,
                      struct broker_settings *broker) {
    read_login(entry, arena, broker);
    read_tls(entry, broker);
    if (transport == TRANSPORT_PLAIN) {
        refuse_tls(entry);
    }
}
