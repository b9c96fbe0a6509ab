/* As from_receiver.c, for a NovAtel receiver that also logs GALCNAVRAWPAGE: Galileo's High Accuracy
 * Service then corrects the broadcast ephemerides.
 *
 *     cc -std=c99 -O2 -Iinclude example/with_has.c src/[a-z]*.c -lm -o with_has
 *     ./with_has < receiver.log
 */
#include <stdio.h>

#include "leonav_corrections.h"
#include "leonav_settings.h"

static const leonav_config config = LEONAV_SETTINGS;
static leonav_receiver receiver;
static leonav_store store;
static leonav_has has;
static leonav_corrections corrections;
static leonav_filter filter;

static void take_page(void)
{
    leonav_has_message message;
    leonav_correction correction;
    leonav_take_e6_page(&has, &receiver.e6_page, &message);
    while (leonav_next_has_correction(&message, &correction))
        leonav_take_correction(&corrections, &correction);
}

static void navigate(const leonav_epoch *epoch, const leonav_observation *observations)
{
    static leonav_satellite_state states[LEONAV_MAX_TRACKED];
    leonav_klobuchar klobuchar;
    leonav_solution solution;
    int corrected = 0;
    leonav_stored_states(&store, epoch, observations, states, &klobuchar);
    leonav_correct_states(&corrections, &store, epoch, observations, states);
    while (leonav_catch_up(&filter, epoch, observations, 0) == LEONAV_BUSY) {
    }
    leonav_step(&filter, epoch, observations, states, &klobuchar, &solution);
    if (solution.status == LEONAV_STATUS_NONE) return;
    for (int row = 0; row < epoch->count; row++)
        corrected += states[row].source == LEONAV_CORRECTED;
    printf("%d,%.9f,%.4f,%.4f,%.4f,%d\n", (int)solution.time.week, solution.time.seconds,
           solution.position_m[0], solution.position_m[1], solution.position_m[2], corrected);
}

int main(void)
{
    if (leonav_init(&filter, &config) != LEONAV_OK) return 1;
    leonav_init_receiver(&receiver);
    leonav_init_store(&store);
    leonav_init_has(&has);
    leonav_init_corrections(&corrections);
    puts("gps_week,gps_seconds,x_m,y_m,z_m,corrected_satellites");
    for (int next = getchar(); next != EOF; next = getchar()) {
        const unsigned char byte = (unsigned char)next;
        leonav_read_novatel(&receiver, &store, &byte, 1);
        if (receiver.has_e6_page) take_page();
        if (receiver.has_epoch) navigate(&receiver.epoch, receiver.observations);
    }
    return !has.counts.messages;
}
