"""The inner loops of reading waveforms."""
