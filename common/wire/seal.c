#include "common/wire/seal.h"

#include <sodium.h>
#include <string.h>

enum { COUNTER_SIZE = crypto_aead_chacha20poly1305_ietf_NPUBBYTES };

static void derive(const la_secret *secret, const char *purpose, la_slice subject, uint8_t *out,
                   size_t size) {
    crypto_generichash_state state;
    crypto_generichash_init(&state, secret->bytes, sizeof secret->bytes, size);
    crypto_generichash_update(&state, (const uint8_t *)purpose, strlen(purpose) + 1);
    crypto_generichash_update(&state, subject.bytes, subject.size);
    crypto_generichash_final(&state, out, size);
}

void la_prove(const la_secret *secret, const char *purpose, la_slice subject, uint8_t *proof) {
    derive(secret, purpose, subject, proof, LA_TAG_SIZE);
}

la_seal la_seal_make(const la_secret *secret, const uint8_t *agent_nonce,
                     const uint8_t *daemon_nonce, la_side side) {
    la_seal seal = {0};
    if (secret->present) {
        uint8_t nonces[2 * LA_NONCE_SIZE];
        memcpy(nonces, agent_nonce, LA_NONCE_SIZE);
        memcpy(nonces + LA_NONCE_SIZE, daemon_nonce, LA_NONCE_SIZE);
        la_slice subject = {nonces, sizeof nonces};
        bool agent = side == LA_AGENT_SIDE;
        derive(secret, "agent", subject, agent ? seal.sending : seal.receiving, LA_SECRET_SIZE);
        derive(secret, "daemon", subject, agent ? seal.receiving : seal.sending, LA_SECRET_SIZE);
        seal.tag_size = LA_TAG_SIZE;
    }
    return seal;
}

/* ChaCha20-Poly1305 (RFC 8439) with no plaintext, and the bytes as associated data. */
static void make_tag(const uint8_t *key, uint64_t counter, la_slice data, uint8_t *tag) {
    uint8_t nonce[COUNTER_SIZE] = {0};
    la_put_little(nonce, counter, sizeof counter);
    uint8_t nothing = 0;
    crypto_aead_chacha20poly1305_ietf_encrypt_detached(&nothing, tag, NULL, &nothing, 0, data.bytes,
                                                       data.size, NULL, nonce, key);
}

size_t la_seal_sign(const la_seal *seal, uint64_t counter, uint8_t *bytes, size_t size) {
    if (seal->tag_size) {
        make_tag(seal->sending, counter, (la_slice){bytes, size}, bytes + size);
    }
    return size + seal->tag_size;
}

bool la_seal_check(const la_seal *seal, uint64_t counter, la_slice *sealed) {
    if (!seal->tag_size) {
        return true;
    }
    if (sealed->size < LA_TAG_SIZE) {
        return false;
    }
    sealed->size -= LA_TAG_SIZE;
    uint8_t tag[LA_TAG_SIZE];
    make_tag(seal->receiving, counter, *sealed, tag);
    return crypto_verify_16(tag, sealed->bytes + sealed->size) == 0;
}
