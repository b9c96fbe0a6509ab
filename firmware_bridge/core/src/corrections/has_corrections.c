/* The values of a HAS message, satellite by satellite: HAS SIS ICD 1.0, 5.2.2 to 5.2.5. */
#include "corrections/corrections.h"

#define RADIAL_STEP_M 0.0025
#define SIDEWAYS_STEP_M 0.008
#define CLOCK_STEP_M 0.0025
#define BIAS_STEP_M 0.02
enum { UNUSABLE_CLOCK = (1 << (HAS_CLOCK_BITS - 1)) - 1 };

/* Table 20, in the names of RINEX. */
static const char signal_names[LEONAV_HAS_SYSTEMS][HAS_SIGNALS][3] = {
    {"1C", "", "", "1S", "1L", "1X", "2S", "2L", "2X", "2P", "", "5I", "5Q", "5X", "", ""},
    {"1B", "1C", "1X", "5I", "5Q", "5X", "7I", "7Q", "7X", "8I", "8Q", "8X", "6B", "6C", "6X", ""}};

/* NaN for the most negative value, which says that there is none. */
static double next_steps(const leonav_has_message *message, leonav_has_run *run, int count)
{
    const uint32_t bits = bits_at(message->bytes, run->bit, count);
    run->bit = (uint16_t)(run->bit + count);
    return bits == 1u << (count - 1) ? (double)NAN : signed_of(bits, count);
}

static bool read_orbit(const leonav_has_message *message, leonav_has_run *run, int system,
                       float *values)
{
    run->bit = (uint16_t)(run->bit + has_issue_bits(system));
    values[0] = (float)(RADIAL_STEP_M * next_steps(message, run, HAS_RADIAL_BITS));
    values[1] = (float)(SIDEWAYS_STEP_M * next_steps(message, run, HAS_SIDEWAYS_BITS));
    values[2] = (float)(SIDEWAYS_STEP_M * next_steps(message, run, HAS_SIDEWAYS_BITS));
    return !isnan(values[0] + values[1] + values[2]);
}

static bool read_clock(const leonav_has_message *message, leonav_has_run *run,
                       leonav_correction *correction)
{
    const double steps = next_steps(message, run, HAS_CLOCK_BITS);
    if (steps == UNUSABLE_CLOCK) {
        correction->kind = LEONAV_DO_NOT_USE;
        return true;
    }
    correction->values[0] = (float)(CLOCK_STEP_M * run->multiplier * steps);
    return !isnan(steps) && run->kind == LEONAV_CLOCK_CORRECTION;
}

/* HAS adds its biases to the codes. */
static bool read_biases(const leonav_has_message *message, leonav_has_run *run, int system,
                        uint32_t signals, float *values)
{
    bool has_any = false;
    for (int place = 0; place < LEONAV_CORRECTION_VALUES; place++) values[place] = NAN;
    for (int signal = 0; signal < HAS_SIGNALS; signal++) {
        if (!(signals >> (HAS_SIGNALS - 1 - signal) & 1u)) continue;
        const double steps = next_steps(message, run, HAS_BIAS_BITS);
        const int32_t place = leonav_bias_place(system, signal_names[system][signal]);
        if (place == NO_SIGNAL || isnan(steps)) continue;
        values[place] = (float)(-BIAS_STEP_M * steps);
        has_any = true;
    }
    return has_any;
}

/* Returns false if the run has nothing for this member of the mask. */
static bool read_member(const leonav_has_message *message, leonav_has_run *run, int member,
                        leonav_correction *correction)
{
    const leonav_has_constellation *own = &message->mask.constellations[run->constellation];
    if (run->subset_bit && !bits_at(message->bytes, run->subset_bit + member, 1)) return false;
    memset(correction->values, 0, sizeof correction->values);
    correction->satellite = satellite_of(own->system, own->prns[member]);
    correction->kind = run->kind;
    correction->validity_s = run->validity_s;
    correction->issue = run->kind <= LEONAV_CLOCK_CORRECTION
                            ? message->issues.issues[run->constellation][member]
                            : 0;
    const bool has_values =
        run->kind == LEONAV_ORBIT_CORRECTION
            ? read_orbit(message, run, own->system, correction->values)
        : run->kind == LEONAV_CODE_BIASES
            ? read_biases(message, run, own->system, own->signals[member], correction->values)
            : read_clock(message, run, correction);
    return has_values && correction->satellite && own->is_usable && run->validity_s;
}

bool leonav_next_has_correction(leonav_has_message *message, leonav_correction *correction)
{
    if (!message || !correction || (!message->withdraws && message->run >= message->run_count))
        return false;
    memset(correction, 0, sizeof *correction);
    correction->service = LEONAV_HAS_SERVICE;
    correction->time = message->time;
    if (message->withdraws) {
        message->withdraws = 0;
        correction->kind = LEONAV_WITHDRAWAL;
        return true;
    }
    for (; message->run < message->run_count; message->run++, message->member = 0) {
        leonav_has_run *run = &message->runs[message->run];
        while (message->member < message->mask.constellations[run->constellation].count) {
            if (read_member(message, run, message->member++, correction)) return true;
        }
    }
    return false;
}
