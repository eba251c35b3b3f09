// Transformed data: where soft_bounded bends. That is a share of the prior's spread, or of the
// default prior's if that is less.
vector[4] rate_knee;
vector[4] reef_sd_knee;
vector[4] site_sd_knee;
{
  real rate_share = 0.1, reef_share = 0.3, site_share = 0.07;
  real rate_spread = 0.2, sd_spread = 0.15;
  rate_knee = rate_share * fmin(fmin(rate_scale, rate_high - rate_low), rate_spread);
  reef_sd_knee = reef_share * fmin(fmin(reef_sd_scale, reef_sd_high - reef_sd_low), sd_spread);
  site_sd_knee = site_share * fmin(fmin(site_sd_scale, site_sd_high - site_sd_low), sd_spread);
}
