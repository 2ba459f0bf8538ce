#pragma once
struct Radio {
  void begin(const char *name, const char *password);
  void setSleep(bool may_sleep);
};
extern Radio WiFi;
