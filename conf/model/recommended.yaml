# The tail that does best in docs/study.md. A later release may name another.
defaults:
  - system_tail
  - _self_

name: recommended
