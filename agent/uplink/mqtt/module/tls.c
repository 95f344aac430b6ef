#include "agent/uplink/mqtt/tls.h"

#include "agent/system/clock.h"
#include "agent/system/thread.h"
#include "core/base/memory.h"

#include <openssl/err.h>
#include <openssl/hmac.h>
#include <openssl/sha.h>
#include <openssl/ssl.h>

static const int64_t handshake_us = 5 * SECOND_US;
static const int64_t alert_us = 500 * MILLISECOND_US;

/* A stop may leave a connection behind, so OpenSSL must not take itself apart at exit. */
__attribute__((constructor)) static void keep_openssl(void) {
    OPENSSL_init_crypto(OPENSSL_INIT_NO_ATEXIT, NULL);
}

static const char *openssl_reason(void) {
    unsigned long error = ERR_peek_error();
    const char *reason =
        ERR_SYSTEM_ERROR(error) ? strerror(ERR_GET_REASON(error)) : ERR_reason_error_string(error);
    return reason ? reason : "the connection was closed";
}

static bool load_files(SSL_CTX *context, const struct tls_settings *settings, struct text *cause) {
    const char *key_file = settings->key_file ? settings->key_file : settings->cert_file;
    const char *bad = NULL;
    static char no_passphrase[] = ""; /* Or OpenSSL would ask on the terminal. */
    SSL_CTX_set_default_passwd_cb_userdata(context, no_passphrase);
    if (!settings->ca_file) {
        SSL_CTX_set_default_verify_paths(context);
    } else if (SSL_CTX_load_verify_locations(context, settings->ca_file, NULL) != 1) {
        bad = settings->ca_file;
    }
    if (!bad && settings->cert_file) {
        if (SSL_CTX_use_certificate_chain_file(context, settings->cert_file) != 1) {
            bad = settings->cert_file;
        } else if (SSL_CTX_use_PrivateKey_file(context, key_file, SSL_FILETYPE_PEM) != 1) {
            bad = key_file;
        }
    }
    if (bad) {
        text_printf(cause, "cannot use %s: %s; it must be PEM, without a passphrase", bad,
                    openssl_reason());
    }
    return !bad;
}

static void expect_host(SSL *ssl, const char *host) {
    if (X509_VERIFY_PARAM_set1_ip_asc(SSL_get0_param(ssl), host) != 1) {
        char *name = xstrdup(host);
        SSL_set1_host(ssl, name);
        SSL_set_tlsext_host_name(ssl, name);
        free(name);
    }
    SSL_set_verify(ssl, SSL_VERIFY_PEER, NULL);
}

static int peek(SSL *ssl) {
    return SSL_peek(ssl, &(char){0}, 1);
}

/* True if the step ends in an error, rather than in success, silence or a cancellation. */
static bool fails(SSL *ssl, int (*step)(SSL *), int cancel, int64_t timeout_us) {
    int64_t deadline_us = monotonic_us() + timeout_us;
    for (;;) {
        int error = SSL_get_error(ssl, step(ssl));
        if (error != SSL_ERROR_WANT_READ && error != SSL_ERROR_WANT_WRITE) {
            return error != SSL_ERROR_NONE;
        }
        short events = error == SSL_ERROR_WANT_READ ? POLLIN : POLLOUT;
        struct pollfd watched[] = {{SSL_get_fd(ssl), events, 0}, {cancel, POLLIN, 0}};
        if (poll_until(watched, 2, deadline_us) == 0 || watched[1].revents) {
            return false;
        }
    }
}

static void describe(const SSL *ssl, const char *host, struct text *cause) {
    long result = SSL_get_verify_result(ssl);
    const char *reason = X509_verify_cert_error_string(result);
    if (result == X509_V_ERR_HOSTNAME_MISMATCH || result == X509_V_ERR_IP_ADDRESS_MISMATCH) {
        text_printf(cause, "name mismatch: the broker's certificate is not for %s", host);
    } else if (result == X509_V_ERR_CERT_HAS_EXPIRED || result == X509_V_ERR_CERT_NOT_YET_VALID) {
        text_printf(cause, "the broker's %s, or this machine's clock is wrong", reason);
    } else if (result != X509_V_OK) {
        text_printf(cause, "the broker's certificate is not trusted: %s; check `ca_file`", reason);
    } else if (ERR_GET_REASON(ERR_peek_error()) > SSL_AD_REASON_OFFSET) {
        text_printf(cause, "the broker refuses TLS: %s; check `cert_file`, `key_file` and `alpn`",
                    openssl_reason());
    } else {
        text_printf(cause, "TLS failed: %s; is this the broker's port for TLS?", openssl_reason());
    }
}

static void shake_hands(SSL *ssl, const char *host, const char *alpn, int cancel,
                        struct text *cause) {
    expect_host(ssl, host);
    if (alpn) {
        struct text protocols = {0};
        alpn_encode(alpn, &protocols);
        SSL_set_alpn_protos(ssl, (const uint8_t *)protocols.chars, (unsigned)protocols.length);
        text_free(&protocols);
    }
    ERR_clear_error();
    /* In TLS 1.3 a client's certificate is refused only after the handshake. */
    if (fails(ssl, SSL_connect, cancel, handshake_us) || fails(ssl, peek, cancel, alert_us)) {
        describe(ssl, host, cause);
    }
}

static void explain(int socket, const char *host, const struct tls_settings *settings, int cancel,
                    struct text *cause) {
    ERR_clear_error();
    SSL_CTX *context = SSL_CTX_new(TLS_client_method());
    SSL *ssl = context && load_files(context, settings, cause) ? SSL_new(context) : NULL;
    if (ssl && SSL_set_fd(ssl, socket) == 1) {
        shake_hands(ssl, host, settings->alpn, cancel, cause);
    }
    SSL_free(ssl);
    SSL_CTX_free(context);
}

static void sign(const char *key, const char *text, struct text *signature) {
    size_t length = strlen(key);
    uint8_t *bytes = xcalloc(length + 1, 1);
    /* Padding decodes to zeros at the end. */
    int count = EVP_DecodeBlock(bytes, (const uint8_t *)key, (int)length) -
                (int)(length - strcspn(key, "="));
    uint8_t digest[SHA256_DIGEST_LENGTH];
    uint8_t encoded[2 * SHA256_DIGEST_LENGTH];
    if (count > 0 &&
        HMAC(EVP_sha256(), bytes, count, (const uint8_t *)text, strlen(text), digest, NULL)) {
        text_append_bytes(signature, encoded,
                          (size_t)EVP_EncodeBlock(encoded, digest, sizeof digest));
    }
    OPENSSL_cleanse(bytes, length);
    free(bytes);
}

const struct tls ninepin_tls = {.explain = explain, .sign = sign};
