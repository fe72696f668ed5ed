"""The stage `placement`: H's weighted graph of interactions on the device, before any fit."""
