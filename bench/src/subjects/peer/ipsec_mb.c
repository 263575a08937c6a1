/* The job interface of intel-ipsec-mb is macros over structs that change between releases,
 * so the C compiler binds it. */

#include <intel-ipsec-mb.h>
#include <stdbool.h>
#include <stdlib.h>

struct sake_imb {
    _Alignas(64) uint32_t encrypt_keys[4 * 15];
    _Alignas(64) uint32_t decrypt_keys[4 * 15];
    _Alignas(64) struct gcm_key_data gcm_keys;
    _Alignas(64) struct gcm_context_data gcm_state;
    IMB_MGR *manager;
};

void sake_imb_free(struct sake_imb *context) {
    if (context->manager)
        free_mb_mgr(context->manager);
    free(context);
}

/* Picks the best code for this CPU and expands the key. Returns null on failure. */
struct sake_imb *sake_imb_new(const uint8_t key[16]) {
    struct sake_imb *context = aligned_alloc(_Alignof(struct sake_imb), sizeof *context);
    if (!context)
        return NULL;
    context->manager = alloc_mb_mgr(0);
    if (context->manager)
        init_mb_mgr_auto(context->manager, NULL);
    if (!context->manager || imb_get_errno(context->manager)) {
        sake_imb_free(context);
        return NULL;
    }
    IMB_AES_KEYEXP_128(context->manager, key, context->encrypt_keys, context->decrypt_keys);
    IMB_AES128_GCM_PRE(context->manager, key, &context->gcm_keys);
    return context;
}

/* Returns whether the job completed. */
int sake_imb_ctr(struct sake_imb *context, const uint8_t counter[16], const uint8_t *input,
                 uint8_t *output, size_t length) {
    IMB_JOB *job = IMB_GET_NEXT_JOB(context->manager);
    job->cipher_mode = IMB_CIPHER_CNTR;
    job->cipher_direction = IMB_DIR_ENCRYPT;
    job->chain_order = IMB_ORDER_CIPHER_HASH;
    job->hash_alg = IMB_AUTH_NULL;
    job->enc_keys = context->encrypt_keys;
    job->dec_keys = context->encrypt_keys;
    job->key_len_in_bytes = 16;
    job->iv = counter;
    job->iv_len_in_bytes = 16;
    job->src = input;
    job->dst = output;
    job->cipher_start_src_offset_in_bytes = 0;
    job->msg_len_to_cipher_in_bytes = length;
    job = IMB_SUBMIT_JOB_NOCHECK(context->manager);
    if (!job)
        job = IMB_FLUSH_JOB(context->manager);
    return job && job->status == IMB_STATUS_COMPLETED;
}

/* One message without associated data, by the direct call, which fills in no job. Decrypting too
 * only computes the tag, and leaves comparing it to the caller. */
void sake_imb_gcm(struct sake_imb *context, bool encrypts, const uint8_t nonce[12],
                  const uint8_t *input, uint8_t *output, size_t length, uint8_t tag[16]) {
    if (encrypts)
        IMB_AES128_GCM_ENC(context->manager, &context->gcm_keys, &context->gcm_state, output, input,
                           length, nonce, NULL, 0, tag, 16);
    else
        IMB_AES128_GCM_DEC(context->manager, &context->gcm_keys, &context->gcm_state, output, input,
                           length, nonce, NULL, 0, tag, 16);
}
