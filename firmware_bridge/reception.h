/* Loops over the receivers' decoders, so that Python crosses into C once for a chunk of bytes. */
#include "leonav_receiver.h"

enum { BRIDGE_UBX, BRIDGE_NOVATEL };

/* A set, the common terms or an E6 page, and the epoch of this harvest that came next. */
typedef struct {
    int64_t epoch;
    leonav_ephemeris set;
} bridge_heard_set;

typedef struct {
    int64_t epoch;
    leonav_common_terms terms;
} bridge_heard_terms;

typedef struct {
    int64_t epoch;
    leonav_e6_page page;
} bridge_heard_page;

enum { BRIDGE_EPOCHS = 1024, BRIDGE_ROWS = 16384, BRIDGE_SETS = 2 * LEONAV_MAX_SETS };

typedef struct {
    leonav_receiver receiver;
    leonav_store store;
    uint64_t told_terms, told_sets[LEONAV_MAX_SETS]; /* the seals when they were last harvested */

    /* The harvest. The caller takes it, and sets the counts to zero. */
    int64_t epoch_count, row_count, set_count, terms_count, page_count;
    leonav_epoch epochs[BRIDGE_EPOCHS];
    leonav_observation rows[BRIDGE_ROWS];
    bridge_heard_set sets[BRIDGE_SETS];
    bridge_heard_terms terms[BRIDGE_EPOCHS];
    bridge_heard_page pages[BRIDGE_EPOCHS];
} bridge_reception;

void bridge_init_reception(bridge_reception *reception);

/* Returns how many bytes it has taken: fewer than all if the harvest might overflow. */
size_t bridge_receive(bridge_reception *reception, int protocol, const unsigned char *bytes,
                      size_t size);

/* An epoch of a protocol that Python decodes. The harvest must be empty. */
void bridge_receive_signals(bridge_reception *reception, leonav_time tag, int32_t source,
                            const leonav_raw_signal *signals, int64_t count, bool clock_was_reset);

/* Harvests what Python has put into the store. The harvest must be empty. */
void bridge_harvest_store(bridge_reception *reception);

uint32_t bridge_crc24q(const unsigned char *bytes, size_t size);
