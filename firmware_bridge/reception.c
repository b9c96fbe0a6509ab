#include "reception.h"

#include <string.h>

#include "math/crc.h"

void bridge_init_reception(bridge_reception *reception)
{
    leonav_init_receiver(&reception->receiver);
    leonav_init_store(&reception->store);
    reception->told_terms = reception->store.terms_seal;
    memcpy(reception->told_sets, reception->store.seals, sizeof reception->told_sets);
}

void bridge_harvest_store(bridge_reception *reception)
{
    const leonav_store *store = &reception->store;
    const int64_t epoch = reception->epoch_count;
    for (int place = 0; place < LEONAV_MAX_SETS; place++) {
        if (reception->told_sets[place] == store->seals[place]) continue;
        reception->told_sets[place] = store->seals[place];
        reception->sets[reception->set_count++] = (bridge_heard_set){epoch, store->sets[place]};
    }
    if (reception->told_terms == store->terms_seal) return;
    reception->told_terms = store->terms_seal;
    reception->terms[reception->terms_count++] = (bridge_heard_terms){epoch, store->terms};
}

static void harvest(bridge_reception *reception)
{
    const leonav_receiver *receiver = &reception->receiver;
    bridge_harvest_store(reception);
    if (!receiver->has_epoch) return;
    reception->epochs[reception->epoch_count++] = receiver->epoch;
    memcpy(reception->rows + reception->row_count, receiver->observations,
           (size_t)receiver->epoch.count * sizeof *reception->rows);
    reception->row_count += receiver->epoch.count;
}

static bool has_room(const bridge_reception *reception)
{
    return reception->epoch_count < BRIDGE_EPOCHS && reception->terms_count < BRIDGE_EPOCHS &&
           reception->page_count < BRIDGE_EPOCHS &&
           reception->row_count + LEONAV_MAX_TRACKED <= BRIDGE_ROWS &&
           reception->set_count + LEONAV_MAX_SETS <= BRIDGE_SETS;
}

size_t bridge_receive(bridge_reception *reception, int protocol, const unsigned char *bytes,
                      size_t size)
{
    size_t taken = 0;
    while (taken < size && has_room(reception)) {
        taken += (protocol == BRIDGE_UBX ? leonav_read_ubx : leonav_read_novatel)(
            &reception->receiver, &reception->store, bytes + taken, size - taken);
        if (reception->receiver.has_e6_page) {
            reception->pages[reception->page_count++] =
                (bridge_heard_page){reception->epoch_count, reception->receiver.e6_page};
        }
        harvest(reception);
    }
    return taken;
}

void bridge_receive_signals(bridge_reception *reception, leonav_time tag, int32_t source,
                            const leonav_raw_signal *signals, int64_t count, bool clock_was_reset)
{
    if (!leonav_begin_raw_epoch(&reception->receiver, tag, source)) return;
    for (int64_t row = 0; row < count; row++)
        leonav_add_raw_signal(&reception->receiver, &signals[row]);
    leonav_end_raw_epoch(&reception->receiver, &reception->store, clock_was_reset);
    harvest(reception);
}

uint32_t bridge_crc24q(const unsigned char *bytes, size_t size)
{
    uint32_t remainder = 0;
    for (size_t index = 0; index < size; index++)
        remainder = leonav_crc24q(remainder, bytes[index], 8);
    return remainder;
}
