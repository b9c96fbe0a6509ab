/* No E6 pages lead the HAS decoder astray, nor do their corrections or an upset lead the store.
 *
 * The input is the place of an upset, and then pages: the seconds since the last, and 58 bytes. */
#include <stdlib.h>
#include <string.h>

#include "leonav_corrections.h"

enum { HEAD = 3, PAGE = 58, SATELLITES = 6 };

static leonav_has has;
static leonav_corrections corrections;
static leonav_store store;

static void fill_store(leonav_time now, leonav_observation *observations)
{
    leonav_init_store(&store);
    for (int row = 0; row < SATELLITES; row++) {
        leonav_ephemeris set = {0};
        set.satellite = observations[row].satellite = 1 + row % 3 + 100 * (row / 3);
        set.healthy = 1;
        set.orbit_time = set.clock_time = now;
        set.sqrt_semi_major_axis = 5153.0;
        if (leonav_upload_ephemeris(&store, &set, now)) abort();
    }
}

int LLVMFuzzerTestOneInput(const unsigned char *data, size_t size)
{
    leonav_observation observations[SATELLITES] = {{0}};
    leonav_satellite_state states[SATELLITES];
    leonav_e6_page page = {{2300, 7200.0}, 0, {0}};
    leonav_klobuchar klobuchar;
    if (size < HEAD) return 0;
    size_t upset = data[0] | data[1] << 8 | data[2] << 16;
    leonav_init_has(&has);
    leonav_init_corrections(&corrections);
    fill_store(page.time, observations);
    for (size_t at = HEAD; at + 1 + PAGE <= size; at += 1 + PAGE) {
        leonav_has_message message;
        leonav_correction correction;
        page.time.seconds += data[at];
        memcpy(page.bits, data + at + 1, PAGE);
        leonav_take_e6_page(&has, &page, &message);
        while (leonav_next_has_correction(&message, &correction)) {
            if (leonav_take_correction(&corrections, &correction) == LEONAV_BAD_ARGUMENT) abort();
        }
        const leonav_epoch epoch = {page.time, SATELLITES, {0}};
        leonav_stored_states(&store, &epoch, observations, states, &klobuchar);
        leonav_correct_states(&corrections, &store, &epoch, observations, states);
        if (!upset) continue;
        upset = upset * 48271 % 2147483647;
        ((unsigned char *)&corrections)[upset / 8 % sizeof corrections] ^= 1 << upset % 8;
        ((unsigned char *)&has)[upset / 8 % sizeof has] ^= 1 << upset % 8;
        if (leonav_take_e6_page(&has, &page, &message) != LEONAV_UPSET) abort();
    }
    return 0;
}
