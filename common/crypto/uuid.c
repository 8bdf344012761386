#include "common/crypto/uuid.h"

#include <openssl/crypto.h>
#include <openssl/evp.h>
#include <stdio.h>

enum {
    UUID_SIZE = 16
};

static bool follows_hyphen(size_t byte_index)
{
    return byte_index == 4 || byte_index == 6 || byte_index == 8 || byte_index == 10;
}

static bool parse(unsigned char bytes[UUID_SIZE], const char *text)
{
    if (text == NULL || strlen(text) != sizeof(uuid_text_t) - 1)
        return false;
    for (size_t i = 0; i < UUID_SIZE; i++, text += 2) {
        if (follows_hyphen(i) && *text++ != '-')
            return false;
        if (strspn(text, "0123456789abcdefABCDEF") < 2)
            return false;
        bytes[i] = (unsigned char)(OPENSSL_hexchar2int((unsigned char)text[0]) << 4 |
                                   OPENSSL_hexchar2int((unsigned char)text[1]));
    }
    return true;
}

static void format(uuid_text_t *uuid, const unsigned char bytes[UUID_SIZE])
{
    char *at = uuid->text;

    for (size_t i = 0; i < UUID_SIZE; i++) {
        if (follows_hyphen(i))
            *at++ = '-';
        at += snprintf(at, 3, "%02x", bytes[i]);
    }
}

static void format_version(uuid_text_t *uuid, unsigned char bytes[UUID_SIZE], int version)
{
    bytes[6] = (unsigned char)((bytes[6] & 0x0f) | version << 4);
    bytes[8] = (unsigned char)((bytes[8] & 0x3f) | 0x80);
    format(uuid, bytes);
}

bool uuid_read(uuid_text_t *uuid, const char *text)
{
    unsigned char bytes[UUID_SIZE];

    if (!parse(bytes, text))
        return false;
    format(uuid, bytes);
    return true;
}

status_t uuid_random(uuid_text_t *uuid, fault_t *fault)
{
    unsigned char bytes[UUID_SIZE];

    /* Starting OpenSSL's generator for this would be a twentieth of a decision's time. */
    if (getentropy(bytes, sizeof(bytes)) != 0)
        return fault_errno(fault, STATUS_FAILED, "the system has no random numbers");
    format_version(uuid, bytes, 4);
    return STATUS_OK;
}

status_t uuid_derive(uuid_text_t *uuid, const char *space, const char *kind, const char *name,
                     fault_t *fault)
{
    SCOPED(buffer_free) buffer_t message = {0};
    unsigned char bytes[EVP_MAX_MD_SIZE];

    if (!parse(bytes, space))
        return fault_input(fault, "the tenant ID \"%s\" is not a UUID", space);
    buffer_append(&message, bytes, UUID_SIZE);
    buffer_printf(&message, "%s:%s", kind, name);
    TRY(buffer_check(&message, fault));
    if (EVP_Digest(message.data, message.size, bytes, NULL, EVP_sha1(), NULL) != 1)
        return fault_failed(fault, "OpenSSL could not compute SHA-1 for a UUID");
    format_version(uuid, bytes, 5);
    return STATUS_OK;
}
