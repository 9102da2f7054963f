id: linkadapt_mapper
label: linkadapt Mapper
category: '[linkadapt]'
flags: [python]

parameters:
- {id: fft_size, label: FFT Size, dtype: int, default: "64"}
- {id: carriers, label: Data Carriers, dtype: int_vector, default: "[*range(-26, 0), *range(1, 27)]"}
- {id: symbols, label: Symbols per Frame, dtype: int, default: "10"}
- {id: tx, label: Transmit Antennas, dtype: int, default: "1"}
- {id: lockstep, label: One Frame per Table, dtype: bool, default: "False"}
- {id: shifted, label: DC in the Middle, dtype: bool, default: "True", hide: part}

inputs:
- {label: bits, domain: stream, dtype: byte}
- {id: table, domain: message}

outputs:
- {label: tx, domain: stream, dtype: complex, vlen: '${fft_size}', multiplicity: '${tx}'}
- {id: header, domain: message, optional: true}

templates:
  imports: import linkadapt_gnuradio
  make: |-
    linkadapt_gnuradio.Mapper(${fft_size}, ${carriers}, ${symbols}, tx=${tx}, shifted=${shifted},
        lockstep=${lockstep})

documentation: |-
  Turns bits, one to a byte, into frames of OFDM symbols by a table: QAM, power, space-time code
  and beams.

  One Frame per Table: for simulations, so that buffers add no delay to the loop. Otherwise frames
  flow on by the newest table.
  header: the table number of each frame, which the Demapper needs.

file_format: 1
