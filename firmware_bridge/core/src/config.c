/* Every setting's default and limits. */
#include "filter.h"

/* name, default, lowest, highest */
#define CHOICES(X)                                                                                 \
    X(attitude, LEONAV_EARTH_POINTING, 0, 2)                                                       \
    X(use_gps, 1, 0, 1)                                                                            \
    X(use_galileo, 1, 0, 1)                                                                        \
    X(use_beidou, 1, 0, 1)                                                                         \
    X(adapt_noise, 1, 0, 1)                                                                        \
    X(decorrelate, 1, 0, 1)                                                                        \
    X(estimate_ionosphere, 1, 0, 1)                                                                \
    X(estimate_code_biases, 1, 0, 1)                                                               \
    X(estimate_range_errors, 1, 0, 1)                                                              \
    X(estimate_multipath, 1, 0, 1)                                                                 \
    X(slip_test, LEONAV_SLIPS_BY_GEOMETRY, 0, 1)                                                   \
    X(repair_slips, 1, 0, 1)                                                                       \
    X(mode, LEONAV_KINEMATIC, 0, 1)                                                                \
    X(observable, LEONAV_GRAPHIC, 0, 2)                                                            \
    X(gravity_degree, (LEONAV_MAX_DEGREE < 70 ? LEONAV_MAX_DEGREE : 70), 2, LEONAV_MAX_DEGREE)

#define NUMBERS(X)                                                                                 \
    X(elevation_mask_deg, -10.0, -90.0, 90.0)                                                      \
    X(ground_elevation_mask_deg, 10.0, 0.0, 90.0)                                                  \
    X(cn0_mask_dbhz, 30.0, 0.0, 60.0)                                                              \
    X(grazing_height_m, 100e3, 0.0, 2e6)                                                           \
    X(max_pdop, 20.0, 1.0, 1e3)                                                                    \
    X(max_gap_s, 120.0, 0.01, 600.0)                                                               \
    X(noise_a_m, 663.826, -1e5, 1e5)                                                               \
    X(noise_b_m, -664.125, -1e5, 0.0)                                                              \
    X(phase_sigma_m, 0.005, 1e-4, 1.0)                                                             \
    X(orbit_sigma_m, 0.005, 0.0, 100.0)                                                            \
    X(clock_sigma_m, 0.005, 0.0, 100.0)                                                            \
    X(ionosphere_sigma_m, 0.015, 0.0, 100.0)                                                       \
    X(klobuchar_scale, 0.3, 0.0, 2.0)                                                              \
    X(vertical_delay_sigma_m, 3.0, 1e-3, 100.0)                                                    \
    X(vertical_delay_walk_m_sqrt_s, 0.02, 0.0, 10.0)                                               \
    X(delay_gradient_sigma_m, 0.15, 1e-3, 100.0)                                                   \
    X(slant_delay_sigma_m, 0.1, 1e-3, 100.0)                                                       \
    X(slant_delay_time_s, 1500.0, 1.0, 1e6)                                                        \
    X(calibrated_bias_sigma_m, 0.2, 1e-3, 100.0)                                                   \
    X(group_delay_bias_sigma_m, 0.5, 1e-3, 100.0)                                                  \
    X(unknown_bias_sigma_m, 2.0, 1e-3, 100.0)                                                      \
    X(broadcast_sigma_m, 1.0, 1e-3, 100.0)                                                         \
    X(broadcast_walk_m_sqrt_s, 0.006, 1e-5, 10.0)                                                  \
    X(broadcast_along_sigma_m, 2.5, 1e-3, 100.0)                                                   \
    X(broadcast_cross_sigma_m, 0.8, 1e-3, 100.0)                                                   \
    X(memory_time_s, 20000.0, 0.0, 1e7)                                                            \
    X(multipath_ratio, 0.7, 1e-3, 100.0)                                                           \
    X(multipath_time_s, 40.0, 1.0, 1e6)                                                            \
    X(ambiguity_walk_m_sqrt_s, 0.0005, 0.0, 1.0)                                                   \
    X(jump_threshold_cycles, 10.0, 1.0, 1e7)                                                       \
    X(slip_threshold_cycles, 3.0, 0.1, 1e7)                                                        \
    X(code_threshold_m, 16.0, 0.1, 1e7)                                                            \
    X(slip_threshold_sigmas, 4.0, 2.0, 1e3)                                                        \
    X(fault_threshold_sigmas, 5.0, 2.0, 1e3)                                                       \
    X(acceleration_noise_m_s_sqrt_s, 0.002, 1e-5, 100.0)                                           \
    X(fault_wait_s, 60.0, 0.0, 3600.0)                                                             \
    X(drag_area_m2_kg, 0.01, 0.0, 10.0)                                                            \
    X(radiation_area_m2_kg, 0.01, 0.0, 100.0)                                                      \
    X(empirical_sigma_m_s2, 5e-8, 1e-12, 1.0)                                                      \
    X(empirical_time_s, 600.0, 10.0, 1e6)                                                          \
    X(antenna_sigma_m, 0.05, 1e-6, 10.0)                                                           \
    X(manoeuvre_threshold_sigmas, 7.0, 2.0, 1e6)                                                   \
    X(pmi, 1e-5, 1e-15, 0.5)                                                                       \
    X(overbound_factor, 1.0, 1.0, 100.0)                                                           \
    X(precise_overbound_sigma_m, 0.02, 0.0, 100.0)                                                 \
    X(precise_overbound_bias_m, 0.01, 0.0, 100.0)                                                  \
    X(broadcast_overbound_sigma_m, 1.4, 0.0, 100.0)                                                \
    X(broadcast_overbound_bias_m, 1.2, 0.0, 100.0)                                                 \
    X(precise_bias_time_s, 600.0, 60.0, 1e7)                                                       \
    X(broadcast_bias_time_s, 3600.0, 60.0, 1e7)                                                    \
    X(code_smoothing_s, 0.0, 0.0, 2000.0)

/* These came after the first release, whose initialisers leave them zero. */
#define LATER_NUMBERS(X)                                                                           \
    X(corrected_sigma_m, 0.1, 0.0, 100.0)                                                          \
    X(corrected_overbound_sigma_m, 0.1, 0.0, 100.0)                                                \
    X(corrected_overbound_bias_m, 0.07, 0.0, 100.0)

#define LONGEST_LEVER_M 200.0
#define ALERT_LIMIT_M 10.0

#define SETTINGS(X) CHOICES(X) NUMBERS(X) LATER_NUMBERS(X)

/* One after the other: pointers to them would be writable data in a relocatable build. */
#define NAME(name, value, lowest, highest) #name "\0"
static const char setting_names[] = SETTINGS(NAME);

#define OFFSET(name, value, lowest, highest) offsetof(leonav_config, name),
static const uint16_t offsets[] = {SETTINGS(OFFSET)};

#define ROW(name, value, lowest, highest) {value, lowest, highest},
static const struct setting {
    double value, lowest, highest;
} settings[] = {SETTINGS(ROW)};

#define PLUS_ONE(name, value, lowest, highest) +1
enum {
    CHOICE_COUNT = 0 CHOICES(PLUS_ONE),
    FIRST_LATER = CHOICE_COUNT NUMBERS(PLUS_ONE),
    SETTING_COUNT = FIRST_LATER LATER_NUMBERS(PLUS_ONE)
};

void leonav_default_config(leonav_config *config)
{
    if (!config) return;
    memset(config, 0, sizeof *config);
    for (int index = 0; index < SETTING_COUNT; index++) {
        void *place = (char *)config + offsets[index];
        if (index < CHOICE_COUNT) {
            *(int32_t *)place = (int32_t)settings[index].value;
        } else {
            *(double *)place = settings[index].value;
        }
    }
    for (int axis = 0; axis < 3; axis++) config->alert_limit_m[axis] = ALERT_LIMIT_M;
    config->antenna_boresight[2] = -1.0; /* the zenith when Earth-pointing, else the Sun */
}

void leonav_complete_config(leonav_config *config)
{
    for (int index = FIRST_LATER; index < SETTING_COUNT; index++) {
        double *value = (double *)(void *)((char *)config + offsets[index]);
        if (*value == 0.0) *value = settings[index].value;
    }
}

static int is_outside(double value, double lowest, double highest, double *low, double *high)
{
    if (low) *low = lowest;
    if (high) *high = highest;
    return !(value >= lowest && value <= highest);
}

const char *leonav_check_config(const leonav_config *config, double *low, double *high)
{
    if (!config) return "config";
    const char *name = setting_names;
    for (int index = 0; index < SETTING_COUNT; index++) {
        const struct setting *setting = &settings[index];
        const void *place = (const char *)config + offsets[index];
        const double value =
            index < CHOICE_COUNT ? *(const int32_t *)place : *(const double *)place;
        if (is_outside(value, setting->lowest, setting->highest, low, high)) return name;
        while (*name++) {
        }
    }
#define CHECK_LENGTH(name, lowest, highest)                                                        \
    if (is_outside(norm(config->name), lowest, highest, low, high)) return #name;
    CHECK_LENGTH(antenna_offset_m, 0.0, LONGEST_LEVER_M)
    CHECK_LENGTH(antenna_body_offset_m, 0.0, LONGEST_LEVER_M)
    CHECK_LENGTH(antenna_boresight, 0.5, 2.0)
    for (int axis = 0; axis < 3; axis++) {
        if (is_outside(config->alert_limit_m[axis], 1e-3, 1e9, low, high)) return "alert_limit_m";
    }
#undef CHECK_LENGTH
    return NULL;
}
