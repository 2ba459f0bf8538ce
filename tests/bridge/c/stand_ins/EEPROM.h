#pragma once
struct Eeprom {
  template <typename T> void get(int, T &) {}
  template <typename T> void put(int, const T &) {}
};
extern Eeprom EEPROM;
