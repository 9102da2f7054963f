id: linkadapt_error_counter
label: linkadapt Error Counter
category: '[linkadapt]'
flags: [python]

inputs:
- {label: detected, domain: stream, dtype: byte}
- {label: sent, domain: stream, dtype: byte}

outputs:
- {id: errors, domain: message, optional: true}

templates:
  imports: import linkadapt_gnuradio
  make: |-
    linkadapt_gnuradio.ErrorCounter()

documentation: |-
  Compares the Demapper's bits with those that were sent, and reports the errors of each frame.
  Connect it to the Link's errors port to keep the BER target when the receiver is not ideal.

file_format: 1
