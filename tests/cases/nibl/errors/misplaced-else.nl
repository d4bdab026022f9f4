T if: fun: else: ;;
