/* Keeps each satellite's latest corrections. Each satellite and each service has its own seal, so
 * an upset costs one of them until the next update. */
#include "corrections/corrections.h"

static void clear_satellite(leonav_corrected_satellite *own)
{
    memset(own, 0, sizeof *own);
    RESEAL(own);
}

leonav_corrected_satellite *leonav_corrected(leonav_corrections *corrections, int32_t satellite,
                                             leonav_error *error)
{
    static const uint8_t starts[LEONAV_SYSTEMS + 1] = {0, 32, 32 + 36, 32 + 36 + LEONAV_MAX_PRN};
    if (!is_supported(satellite)) return NULL;
    const int place = starts[system_of(satellite)] + satellite % 100 - 1;
    if (place >= starts[system_of(satellite) + 1] || place >= LEONAV_MAX_CORRECTED) return NULL;
    leonav_corrected_satellite *own = &corrections->satellites[place];
    if (error && !IS_SEALED(own)) {
        clear_satellite(own);
        *error = LEONAV_UPSET;
    }
    return own;
}

static void clear_system(leonav_corrections *corrections, int system)
{
    leonav_corrected_satellite *own;
    for (int32_t prn = 1; (own = leonav_corrected(corrections, 100 * system + prn, NULL)); prn++)
        clear_satellite(own);
    memset(&corrections->services[system], 0, sizeof *corrections->services);
    RESEAL(&corrections->services[system]);
}

leonav_error leonav_init_corrections(leonav_corrections *corrections)
{
    if (!corrections) return LEONAV_BAD_ARGUMENT;
    for (int system = 0; system < LEONAV_SYSTEMS; system++) clear_system(corrections, system);
    return LEONAV_OK;
}

leonav_service *leonav_service_of(leonav_corrections *corrections, int system, leonav_error *error)
{
    if (!IS_SEALED(&corrections->services[system])) {
        clear_system(corrections, system);
        *error = LEONAV_UPSET;
    }
    return &corrections->services[system];
}

static int has_sound_values(const leonav_correction *correction)
{
    for (int place = 0; place < LEONAV_CORRECTION_VALUES; place++) {
        const double value = correction->values[place];
        if (correction->kind == LEONAV_CODE_BIASES && isnan(value)) continue;
        if (!(fabs(value) < LARGEST_CORRECTION_M)) return 0;
    }
    return correction->kind >= 0 && correction->kind < LEONAV_WITHDRAWAL &&
           is_supported(correction->satellite) && correction->validity_s > 0.0f &&
           correction->issue >= 0 && correction->issue <= INT16_MAX;
}

/* Two services have different errors and datums, so they are never mixed. */
static int is_followed(leonav_corrections *corrections, int system,
                       const leonav_correction *correction)
{
    leonav_service *service = &corrections->services[system];
    if (service->is_chosen && service->number == correction->service) return 1;
    if (service->is_chosen &&
        fabs(seconds_between(service->latest, correction->time)) < SERVICE_PATIENCE_S)
        return 0;
    clear_system(corrections, system);
    service->is_chosen = 1;
    service->number = correction->service;
    service->latest = correction->time;
    return 1;
}

/* Of two places: that of the same issue, or else the older one. */
static leonav_kept_correction *place_for(leonav_kept_correction kept[2], int32_t issue)
{
    for (int place = 0; place < 2; place++) {
        if (kept[place].validity_s > 0.0f && kept[place].issue == issue) return &kept[place];
    }
    return &kept[seconds_between(kept[0].time, kept[1].time) < 0.0];
}

/* One that has been overtaken on its way is dropped. */
static void keep(leonav_kept_correction *kept, const leonav_correction *correction)
{
    if (is_valid_at(kept, correction->time) && seconds_between(kept->time, correction->time) < 0.0)
        return;
    kept->time = correction->time;
    kept->validity_s = (float)smaller(correction->validity_s, LONGEST_VALIDITY_S);
    kept->issue = (int16_t)correction->issue;
    kept->is_centre_of_mass = correction->is_centre_of_mass != 0;
    memcpy(kept->values, correction->values, sizeof kept->values);
    if (correction->kind == LEONAV_DO_NOT_USE) kept->values[0] = INFINITY;
}

static void keep_by_kind(leonav_corrected_satellite *own, leonav_service *service,
                         const leonav_correction *correction)
{
    switch (correction->kind) {
    case LEONAV_ORBIT_CORRECTION:
        keep(place_for(own->orbits, correction->issue), correction);
        break;
    case LEONAV_CLOCK_CORRECTION:
        keep(place_for(own->clocks, correction->issue), correction);
        if (isinf(own->accuracy.values[0]) &&
            seconds_between(own->accuracy.time, correction->time) > 0.0)
            own->accuracy.validity_s = 0.0f;
        service->latest = correction->time;
        service->has_new_clocks = 1;
        break;
    case LEONAV_CODE_BIASES:
        keep(&own->biases, correction);
        service->has_new_biases = 1;
        break;
    default: keep(&own->accuracy, correction);
    }
}

leonav_error leonav_take_correction(leonav_corrections *corrections,
                                    const leonav_correction *correction)
{
    leonav_error error = LEONAV_OK;
    if (!corrections || !correction) return LEONAV_BAD_ARGUMENT;
    if (correction->kind == LEONAV_WITHDRAWAL) {
        for (int system = 0; system < LEONAV_SYSTEMS; system++) {
            const leonav_service *service = leonav_service_of(corrections, system, &error);
            if (service->is_chosen && service->number == correction->service)
                clear_system(corrections, system);
        }
        return error;
    }
    if (!is_known_time(correction->time)) return LEONAV_BAD_TIME;
    if (!has_sound_values(correction)) return LEONAV_BAD_ARGUMENT;
    const int system = system_of(correction->satellite);
    leonav_service *service = leonav_service_of(corrections, system, &error);
    leonav_corrected_satellite *own = leonav_corrected(corrections, correction->satellite, &error);
    if (!own) return LEONAV_FULL;
    if (!is_followed(corrections, system, correction)) return error;
    keep_by_kind(own, service, correction);
    RESEAL(own);
    RESEAL(service);
    return error;
}

int leonav_valid_pairs(const leonav_corrected_satellite *own, leonav_time time,
                       leonav_pair pairs[2])
{
    const int newest = seconds_between(own->clocks[0].time, own->clocks[1].time) > 0.0;
    int count = 0;
    for (int turn = 0; turn < 2; turn++) {
        const leonav_kept_correction *clock = &own->clocks[newest ^ turn];
        const leonav_kept_correction *orbit =
            &own->orbits[own->orbits[0].issue != clock->issue || own->orbits[0].validity_s == 0.0f];
        if (orbit->issue == clock->issue && is_valid_at(orbit, time) && is_valid_at(clock, time))
            pairs[count++] = (leonav_pair){orbit, clock};
    }
    return count;
}

double leonav_clock_correction_m(const leonav_kept_correction *clock, leonav_time time)
{
    const double age_s = seconds_between(clock->time, time);
    return clock->values[0] + (clock->values[1] + clock->values[2] * age_s) * age_s;
}

double leonav_range_correction_m(leonav_pair pair, leonav_time time)
{
    const double radial_m = pair.orbit->is_centre_of_mass ? 0.0 : pair.orbit->values[0];
    return leonav_clock_correction_m(pair.clock, time) - radial_m;
}

int32_t leonav_bias_place(int32_t system, const char *signal)
{
    if (system < 0 || system >= LEONAV_SYSTEMS || !signal || !signal[0]) return NO_SIGNAL;
    return leonav_find_signal(system, signal[0], signal[1]);
}
