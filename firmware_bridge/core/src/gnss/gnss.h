/* Signals, the atmosphere, attitudes, and the range from an antenna to a GNSS satellite. */
#ifndef LEONAV_GNSS_H
#define LEONAV_GNSS_H

#include "earth/earth.h"
#include "gnss/gnss_tuning.h"

#define L1_HZ 1575.42e6
#define B1I_HZ 1561.098e6
#define BEIDOU_LAG_S 14.0 /* of its time behind GPS time */

static inline int system_of(int32_t satellite) { return (int)(satellite / 100); }

static inline int is_supported(int32_t satellite)
{
    const int32_t prn = satellite % 100;
    return satellite < 100 * LEONAV_SYSTEMS && prn >= 1 && prn <= LEONAV_MAX_PRN;
}

static inline int is_beidou_geo(int32_t satellite)
{
    const int32_t prn = satellite % 100;
    return system_of(satellite) == LEONAV_BEIDOU && (prn <= 5 || prn >= 59);
}

/* Of the system's usual signal. */
static inline double wavelength_m(int32_t satellite)
{
    return LIGHT_M_S / (system_of(satellite) == LEONAV_BEIDOU ? B1I_HZ : L1_HZ);
}

static inline double second_band_hz(int32_t band)
{
    static const double bands_hz[LEONAV_BANDS] = {0.0, 1227.60e6, 1176.45e6, 1207.14e6, 1268.52e6};
    return bands_hz[band];
}

/* k in: ionosphere-free = first + k (first - second). */
static inline double iono_free_factor(double first_hz, double second_hz)
{
    return square(second_hz) / (square(first_hz) - square(second_hz));
}

/* With corrections or without. The two have the same states, so a satellite can change freely. */
static inline int is_broadcast_based(int source)
{
    return source == LEONAV_BROADCAST || source == LEONAV_CORRECTED;
}

/* A GEO hardly moves over the ground, so even its precise orbit is metres off along the track. */
static inline int has_rough_orbit(int32_t satellite, int source)
{
    return is_broadcast_based(source) || is_beidou_geo(satellite);
}

/* signals.c. A signal is a place in its system's table. Precise clocks combine the first two: GPS
 * P(Y) on L1 and L2, Galileo E1 and E5a, BeiDou B1I and B3I. The satellite must be supported. */
enum { NO_SIGNAL = -1, CLOCK_SIGNAL = 0, CLOCK_PARTNER = 1, SYSTEM_SIGNALS = 8 };
int leonav_find_signal(int system, char band, char attribute);
double leonav_signal_hz(int system, int signal);
int leonav_first_signal(const leonav_observation *observation);
int leonav_second_signal(const leonav_observation *observation, int32_t band);
int leonav_are_usual_signals(int system, int first, int second, int32_t band);

int leonav_has_group_delay(const leonav_ephemeris *set);

/* Of each signal's code against the ephemeris's clock; NaN where it does not tell. */
void leonav_broadcast_delays(const leonav_ephemeris *set, double delays_m[SYSTEM_SIGNALS]);

/* That of `signal`, or else of its nearest neighbour that has one. */
double leonav_likely_delay_m(int system, int signal, const double delays_m[SYSTEM_SIGNALS]);

/* The state's biases and their sigmas, from such delays. */
void leonav_fill_biases(const leonav_observation *observation,
                        const double delays_m[SYSTEM_SIGNALS], leonav_satellite_state *state);

/* broadcast.c. Whether a set's fit reaches `time`. */
int leonav_is_current(const leonav_ephemeris *set, leonav_time time);

/* atmosphere.c */
/* The whole ionosphere's delay on L1, in metres; zero if the terms are not known. */
double leonav_klobuchar_delay(const leonav_klobuchar *terms, const leonav_site *site,
                              const double direction[3], double seconds_of_week);

/* Slant over vertical ionospheric delay. */
double leonav_ionosphere_mapping(double sin_elevation, int on_ground);

/* The same for the thin plasma far above the receiver. */
double leonav_plasmasphere_mapping(double sin_elevation);

/* Slant over zenith delay: Black and Eisner (1984). */
static inline double troposphere_mapping(double sin_elevation)
{
    return 1.001 / sqrt(0.002001 + square(sin_elevation));
}

double leonav_troposphere_delay(const leonav_site *site, double sin_elevation);

/* attitude.c. Axes are rows of Earth-fixed vectors. */
typedef struct {
    double sun_m[3];
    double orbital[3][3]; /* radial, along-track, cross-track */
    double antenna[3][3]; /* the third is the boresight */
    double lever_m[3];    /* from the centre of mass to the antenna */
} leonav_attitude;

void leonav_receiver_attitude(const leonav_config *config, const leonav_epoch *epoch,
                              const leonav_motion *motion, int on_ground,
                              leonav_attitude *attitude);

/* The IGS frame in nominal yaw steering; orbit-normal for BeiDou's GEOs. */
void leonav_satellite_axes(int32_t satellite, const double position[3], const double velocity[3],
                           const double sun_m[3], double axes[3][3]);

/* Wu et al. (1993), within half a cycle of `near_cycles`. `direction` points at the satellite. */
double leonav_wind_up(const double direction[3], const double satellite_x[3],
                      const double satellite_y[3], const leonav_attitude *receiver,
                      double near_cycles);

/* range.c */
/* Whether the caller's state is that of a GNSS satellite, with every number finite. */
int leonav_is_valid_state(const leonav_satellite_state *state);

typedef struct {
    double position_m[3], velocity_m_s[3]; /* at transmission, in the frame of reception */
    double direction[3];                   /* from the receiver */
    double distance_m;
    double clock_m; /* at transmission, with the relativistic term */
} leonav_ray;

/* The signal that reaches `receiver` `delay_s` after the time tag. */
void leonav_solve_light_time(const leonav_satellite_state *state, const double receiver[3],
                             double delay_s, leonav_ray *ray);

double leonav_shapiro_delay_m(double receiver_radius_m, const leonav_ray *ray);

/* What the ranges of one epoch share. */
typedef struct {
    double position_m[3], radius_m;
    double seconds, delay_s; /* the time tag, and the true instant after it */
    int on_ground;
    leonav_site site;
    leonav_attitude attitude;
} leonav_antenna;
void leonav_place_antenna(const leonav_config *config, const leonav_epoch *epoch,
                          const leonav_motion *motion, leonav_antenna *antenna);

/* Without the troposphere. The wind-up stays within half a cycle of what `los` holds. */
/* Whether a line of sight, of which it reads the direction and the elevation, passes the masks. */
int leonav_is_visible(const leonav_config *config, const leonav_antenna *antenna,
                      const leonav_line_of_sight *los);
void leonav_model_range(const leonav_config *config, const leonav_antenna *antenna,
                        const leonav_klobuchar *klobuchar, int32_t satellite, double signal_hz,
                        const leonav_satellite_state *state, leonav_line_of_sight *los);

#endif
