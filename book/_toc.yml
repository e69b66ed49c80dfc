format: jb-book
root: book/index
parts:
  - caption: Getting started
    chapters:
      - file: book/installation
      - file: book/methods
  - caption: I. Foundations
    chapters:
      - glob: lectures/0[1-3]_*
  - caption: II. Modes
    chapters:
      - glob: lectures/0[45]_*
  - caption: III. Balancing
    chapters:
      - glob: lectures/0[6-9]_*
  - caption: IV. Interpolation
    chapters:
      - glob: lectures/1[0-2]_*
  - caption: V. Parameters and nonlinearity
    chapters:
      - glob: lectures/1[34]_*
  - caption: VI. Recent research
    chapters:
      - glob: lectures/1[5-8]_*
  - caption: VII. In practice
    chapters:
      - glob: lectures/19_*
      - glob: lectures/2*
  - caption: Exercise sheets
    chapters:
      - glob: exercises/*
  - caption: Teaching
    chapters:
      - file: book/instructors
      - file: book/platforms
      - file: book/own_tasks
      - file: book/plans
      - file: book/hub
  - caption: Reference
    chapters:
      - file: book/notation
      - file: book/glossary
      - file: book/commands
      - file: book/files
      - file: book/textbook
      - file: book/api
      - file: book/limits
      - file: book/performance
      - file: book/bibliography
  - caption: Contributing
    chapters:
      - file: book/architecture
      - file: book/authoring
