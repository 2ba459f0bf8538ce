// Only as much as the sketches use, to check their syntax. The ESP32 core brings FreeRTOS with it.
#pragma once
#include <stdint.h>
#include <stdio.h>
#include <string.h>

enum { LOW, HIGH, OUTPUT, INPUT_PULLUP, LED_BUILTIN };
void pinMode(int pin, int mode);
void digitalWrite(int pin, int level);
int digitalRead(int pin);
uint32_t millis();
void enableLoopWDT();

struct SerialPort {
  void begin(long baud);
  int available();
  int read();
  size_t write(const uint8_t *bytes, size_t n_bytes);
};
extern SerialPort Serial;

typedef struct Queue *QueueHandle_t;
const int pdTRUE = 1;
const uint32_t portMAX_DELAY = UINT32_MAX;
uint32_t pdMS_TO_TICKS(uint32_t ms);
QueueHandle_t xQueueCreate(size_t length, size_t item_bytes);
int xQueueSend(QueueHandle_t queue, const void *item, uint32_t ticks);
int xQueueOverwrite(QueueHandle_t queue, const void *item);
int xQueueReceive(QueueHandle_t queue, void *item, uint32_t ticks);
int xTaskCreate(void (*task)(void *), const char *name, uint32_t stack, void *, int priority, void *handle);
