#pragma once
uint32_t esp_random();
